//! Tests the built plugin in the real hosts: gst-launch, playbin and the examples in `pipelines/`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use stereofield_chain::{Chain, presets};
use stereofield_testkit::*;
use tempfile::TempDir;

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/pipelines");

/// A working folder that holds the plugin, with a private GStreamer registry.
struct Host(TempDir);

impl Host {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let library = std::env::current_exe().unwrap().with_file_name("libgststereofield.so");
        assert!(library.exists(), "{library:?} is not built");
        std::os::unix::fs::symlink(library, folder.path().join("libgststereofield.so")).unwrap();
        Self(folder)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.0)
            .env("GST_PLUGIN_PATH", self.0.path())
            .env("GST_REGISTRY", self.path("registry"));
        command
    }

    fn launch(&self, description: &str) -> Command {
        let mut command = self.command("gst-launch-1.0");
        command.arg("-q").args(description.split_whitespace());
        command
    }

    fn write_flac(&self, name: &str, stereo: &[f32]) {
        fs::write(self.path("in.raw"), to_bytes(stereo)).unwrap();
        let parse = "filesrc location=in.raw ! rawaudioparse pcm-format=f32le sample-rate=48000";
        self.launch(&format!("{parse} ! audioconvert ! flacenc ! filesink location=in.flac")).succeeds();
        fs::rename(self.path("in.flac"), self.path(name)).unwrap();
    }

    fn read(&self, name: &str) -> Vec<f32> {
        let convert = "decodebin ! audioconvert ! audio/x-raw,format=F32LE,channels=2";
        self.launch(&format!("filesrc location={name} ! {convert} ! filesink location=out.raw")).succeeds();
        from_bytes(&fs::read(self.path("out.raw")).unwrap())
    }
}

#[test]
fn every_example_changes_the_sound_and_keeps_its_length() {
    const AWKWARD_NAME: &str = "é \"song\" ! fakesink.flac";
    let host = Host::new();
    let voice = speech(0, 2 * SECOND);
    let tune = melody(2, 330.0, 2 * SECOND);
    let stereo = mix(&[panned(&voice, 0.0), panned(&tune, 0.4)]);
    // The mono preset keeps a voice in the centre, so its input needs music too.
    let mono = mix(&[panned(&voice, 0.0), panned(&tune, 0.0)]);
    let examples = fs::read_dir(EXAMPLES).unwrap();
    let scripts: Vec<_> = examples
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension() == Some("sh".as_ref()))
        .collect();
    assert!(!scripts.is_empty());
    host.write_flac(AWKWARD_NAME, &stereo);
    host.write_flac("mono.flac", &mono);
    for script in scripts {
        let (name, input) =
            if script.ends_with("mono.sh") { ("mono.flac", &mono) } else { (AWKWARD_NAME, &stereo) };
        host.command(&script).args([name, "out.wav"]).succeeds();
        let output = host.read("out.wav");
        assert!(error_db(&output, input) > -30.0 && level_db(&output, input) > -15.0, "{script:?}");
        fs::remove_file(host.path("out.wav")).unwrap();
    }
}

#[test]
fn an_example_that_is_named_after_a_preset_plays_that_preset() {
    let mut checked = 0;
    for preset in presets::ALL {
        let name = if preset.name == "wide" { "widen" } else { preset.name };
        let Ok(script) = fs::read_to_string(format!("{EXAMPLES}/{name}.sh")) else { continue };
        let elements = script.lines().find_map(|line| line.strip_prefix("through ")).unwrap();
        let element = elements.split(" ! ").next().unwrap();
        assert_eq!(
            Chain::parse_built_in(element).unwrap(),
            Chain::parse_built_in(preset.name).unwrap(),
            "{name}.sh"
        );
        checked += 1;
    }
    assert!(checked >= 7);
}

/// `UPDATE_DOCS=1` rewrites the file.
#[test]
fn the_installed_list_of_presets_matches_the_table() {
    let mut expected =
        "# The built-in presets. This file is generated from crates/chain/src/presets.rs.\n#\n".to_owned();
    expected += "# name | what it is for | chain\n";
    for preset in presets::ALL {
        expected += &format!("{} | {} | {}\n", preset.name, preset.summary, preset.chain);
    }
    let path = Path::new(EXAMPLES).join("presets.txt");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&path, &expected).unwrap();
    }
    assert_eq!(fs::read_to_string(path).unwrap(), expected);
}

#[test]
fn an_example_overwrites_nothing() {
    let host = Host::new();
    fs::write(host.path("song.wav"), "precious").unwrap();
    let script = Path::new(EXAMPLES).join("widen.sh");
    assert!(!host.command(script).args(["song.wav", "song.wav"]).output().unwrap().status.success());
    assert_eq!(fs::read(host.path("song.wav")).unwrap(), b"precious");
}

#[test]
fn an_example_finds_a_plugin_that_is_only_built() {
    let host = Host::new();
    host.write_flac("song.flac", &tones(&[(1000.0, 0.2)], SECOND));
    let target = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(host.0.path(), target.path().join("release")).unwrap();
    host.command(Path::new(EXAMPLES).join("widen.sh"))
        .args(["song.flac", "out.wav"])
        .env_remove("GST_PLUGIN_PATH")
        .env("CARGO_TARGET_DIR", target.path())
        .succeeds();
    assert!(tone_pan(&host.read("out.wav"), 1000.0) > 0.4);
}

#[test]
fn playbin_takes_an_effect_or_a_quoted_chain_as_its_audio_filter() {
    let host = Host::new();
    host.write_flac("song.flac", &tones(&[(1000.0, 0.2)], SECOND));
    let uri = format!("uri=file://{}", host.path("song.flac").display());
    for filter in ["stereowiden rho=0.6", r#""stereochain chain=\"stereowiden rho=0.6\"""#] {
        let filter = format!("audio-filter={filter}");
        let properties = [&uri, &filter, "audio-sink=wavenc ! filesink location=out.wav"];
        host.command("gst-launch-1.0").arg("playbin").args(properties).succeeds();
        let output = host.read("out.wav");
        assert_eq!(output.len(), 2 * SECOND, "{filter}");
        assert!((tone_pan(&output, 1000.0) - 0.5).abs() < 0.01, "{filter}");
    }
}

#[test]
fn the_debug_log_shows_caps_latency_resets_and_refusals() {
    let host = Host::new();
    let log = |element: &str| {
        let mut launch = host.launch(&format!(
            "audiotestsrc num-buffers=3 ! audio/x-raw,rate=48000,channels=2 ! {element} ! fakesink"
        ));
        String::from_utf8(launch.env("GST_DEBUG", "stereofield*:5").output().unwrap().stderr).unwrap()
    };
    let working = log("stereowiden");
    for line in ["caps are audio/x-raw", "latency is 2080 frames", "because of eos"] {
        assert_has(&working, line);
    }
    assert_has(&log("stereowiden fft-size=1000"), "refused: fft-size");
    assert_has(&log("stereoscope"), "caps are audio/x-raw");
}

#[test]
fn a_frame_size_that_is_no_power_of_two_is_refused_by_name() {
    let host = Host::new();
    let run =
        host.launch("audiotestsrc num-buffers=1 ! stereowiden fft-size=1000 ! fakesink").output().unwrap();
    assert!(!run.status.success());
    assert_has(&String::from_utf8_lossy(&run.stderr), "fft-size cannot be \"1000\"");
}
