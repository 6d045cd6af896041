//! Checks that a C program can link the static library, register the plugin and run a pipeline.

use std::process::Command;

use stereofield_testkit::*;

#[test]
fn a_c_program_widens_with_the_static_library() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("app");
    let libraries = ["gstreamer-audio-1.0", "gstreamer-video-1.0", "gio-2.0", "cairo"];
    let flags = Command::new("pkg-config").args(["--cflags", "--libs"]).args(libraries).succeeds();
    Command::new("cc")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/static_library/app.c"))
        .arg(std::env::current_exe().unwrap().with_file_name("libgststereofield.a"))
        .args(flags.split_whitespace())
        .args(["-lm", "-Wl,--gc-sections", "-o"])
        .arg(&program)
        .succeeds();
    let registry = folder.path().join("registry");
    let output = from_bytes(
        &Command::new(program).env_remove("GST_PLUGIN_PATH").env("GST_REGISTRY", registry).prints(),
    );
    assert_eq!(output.len(), 2 * SECOND);
    assert!((tone_pan(&output, 1000.0) - 0.5).abs() < 0.01);
}
