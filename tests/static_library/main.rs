//! A C program links the static library, registers the plugin and runs a pipeline.

use std::process::Command;

use stereofield_testkit::*;

#[track_caller]
fn output_of(command: &mut Command) -> Vec<u8> {
    let run = command.output().unwrap();
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    run.stdout
}

#[test]
fn a_c_program_widens_with_the_static_library() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("app");
    let libraries = ["gstreamer-audio-1.0", "gstreamer-video-1.0", "gio-2.0", "cairo"];
    let flags = output_of(Command::new("pkg-config").args(["--cflags", "--libs"]).args(libraries));
    output_of(
        Command::new("cc")
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/static_library/app.c"))
            .arg(std::env::current_exe().unwrap().with_file_name("libgststereofield.a"))
            .args(String::from_utf8(flags).unwrap().split_whitespace())
            .args(["-lm", "-Wl,--gc-sections", "-o"])
            .arg(&program),
    );
    let registry = folder.path().join("registry");
    let bytes = output_of(Command::new(program).env_remove("GST_PLUGIN_PATH").env("GST_REGISTRY", registry));
    let output: Vec<_> = bytes.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample)).collect();
    assert_eq!(output.len(), 2 * SECOND);
    assert!((tone_pan(&output, 1000.0) - 0.5).abs() < 0.01);
}
