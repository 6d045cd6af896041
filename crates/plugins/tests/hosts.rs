//! Runs the built library in third-party hosts.

use std::fs;
use std::process::Command;

use stereofield_dsp::{EffectInfo, Format, effects};
use stereofield_plugins::ports::controls;
use stereofield_plugins::turtle;
use stereofield_plugins::variants::{self, Variant};
use stereofield_testkit::*;
use tempfile::TempDir;

/// A directory with the LV2 bundle, and the test signal as `in.wav`.
struct Fixture {
    directory: TempDir,
    input: Vec<f32>,
}

impl Fixture {
    fn new() -> Self {
        let directory = TempDir::new().unwrap();
        let bundle = directory.path().join("lv2/stereofield.lv2");
        turtle::write(&bundle).unwrap();
        let library = std::env::current_exe().unwrap().with_file_name("libstereofield_plugins.so");
        std::os::unix::fs::symlink(library, bundle.join("stereofield.so")).unwrap();

        // applyplugin reads only 16 bits.
        let input: Vec<_> = duet().iter().map(|sample| (sample * 32768.0).round() / 32768.0).collect();
        fs::write(directory.path().join("in.raw"), to_bytes(&input)).unwrap();
        let fixture = Self { directory, input };
        fixture.run("ffmpeg -f f32le -ar 48000 -ac 2 -i in.raw -bitexact in.wav -c:a pcm_f32le float.wav");
        fixture
    }

    #[track_caller]
    fn run(&self, line: &str) -> Vec<u8> {
        let path = self.directory.path();
        let words = Vec::from_iter(line.split_whitespace());
        let mut command = Command::new(words[0]);
        command.env("LV2_PATH", path.join("lv2")).env("LADSPA_PATH", path.join("lv2/stereofield.lv2"));
        let output = command.args(&words[1..]).current_dir(path).output().expect(words[0]);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        [output.stdout, output.stderr].concat()
    }

    /// Returns the difference between `out.wav` and the effect's output in the low-latency mode.
    fn error_db(&self, info: &'static EffectInfo) -> f64 {
        let output = from_bytes(&self.run("ffmpeg -v quiet -i out.wav -f f32le -"));
        let description = format!("{} latency-mode=low", info.name);
        let output =
            &output[processor(&description, RATE).latency() * Variant::stereo(info).output().channels..];
        error_db(output, &render(&description, &self.input)[..output.len()])
    }
}

fn low_latency_values(info: &EffectInfo) -> Vec<String> {
    let settings = settings(&format!("{} latency-mode=low", info.name));
    controls(info).map(|(id, _)| settings.get(id).to_string()).collect()
}

#[test]
fn applyplugin_runs_each_effect_to_within_its_16_bits() {
    let fixture = Fixture::new();
    for info in effects::ALL {
        let values = low_latency_values(info).join(" ");
        fixture.run(&format!("applyplugin in.wav out.wav stereofield.so {} {values}", info.name));
        assert!(fixture.error_db(info) < -55.0, "{}: {}", info.name, fixture.error_db(info));
    }
}

#[test]
fn ffmpeg_runs_each_effect() {
    let fixture = Fixture::new();
    for info in effects::ALL {
        let filter = format!("ladspa=f=stereofield:p={}:c={}", info.name, low_latency_values(info).join("|"));
        fixture.run(&format!("ffmpeg -y -i float.wav -af {filter} -c:a pcm_f32le out.wav"));
        assert!(fixture.error_db(info) < -100.0, "{}: {}", info.name, fixture.error_db(info));
    }
}

#[test]
fn ffmpeg_runs_the_surround_variants_with_a_voice_in_the_centre() {
    let fixture = Fixture::new();
    let description = "panselect method=voice";
    let settings = settings(description);
    let values =
        Vec::from_iter(controls(settings.info()).map(|(id, _)| settings.get(id).to_string())).join("|");
    for (label, channels) in [("panselect51", 6), ("panselect71", 8)] {
        let input = film(channels, SECOND);
        fs::write(fixture.directory.path().join("film.raw"), to_bytes(&input)).unwrap();
        let filter = format!("-af ladspa=f=stereofield:p={label}:c={values}");
        let line =
            format!("ffmpeg -v quiet -f f32le -ar 48000 -ac {channels} -i film.raw {filter} -f f32le -");
        let output =
            from_bytes(&fixture.run(&line)).split_off(processor(description, RATE).latency() * channels);
        let expected =
            render_as(description, Format { rate: RATE, inputs: channels, outputs: channels }, &input);
        assert!(error_db(&output, &expected[..output.len()]) < -100.0, "{label}");
    }
}

#[test]
fn mpv_runs_the_ladspa_plugin_with_controls_by_number() {
    let fixture = Fixture::new();
    let info = &effects::panselect::INFO;
    let filter = format!("lavfi=[ladspa=f=stereofield:p=panselect:c={}]", low_latency_values(info).join("|"));
    fixture.run(&format!(
        "mpv --no-config --af={filter} --audio-format=float --ao=pcm --ao-pcm-file=out.wav float.wav"
    ));
    assert!(fixture.error_db(info) < -100.0, "{}", fixture.error_db(info));
}

#[test]
fn mpv_runs_the_manuals_recipes_for_a_film_in_surround() {
    let fixture = Fixture::new();
    let input = film(6, SECOND);
    fs::write(fixture.directory.path().join("film.raw"), to_bytes(&input)).unwrap();
    fixture.run("ffmpeg -f f32le -ar 48000 -ac 6 -i film.raw -c:a pcm_f32le film.wav");
    for (label, description, outputs) in [
        ("panselect51", "panselect mode=enhance method=speech low-freq=70 high-freq=0", 6),
        ("virtualsurround51", "virtualsurround room=0.3 latency-mode=low", 2),
    ] {
        let mut quoted = include_str!("../../../docs/recipes.md").split('\'');
        let filter = quoted.find(|text| text.contains(&format!("p={label}:"))).expect(label);
        fixture.run(&format!(
            "mpv --no-config --af={filter} --audio-format=float --ao=pcm --ao-pcm-file=out.wav film.wav"
        ));
        let output = from_bytes(&fixture.run("ffmpeg -v quiet -i out.wav -f f32le -"));
        let output = &output[processor(description, RATE).latency() * outputs..];
        let expected = render_as(description, Format { rate: RATE, inputs: 6, outputs }, &input);
        assert!(error_db(output, &expected[..output.len()]) < -100.0, "{label}");
    }
}

#[test]
fn lv2apply_is_bypassed_by_either_port() {
    let fixture = Fixture::new();
    for control in ["enabled 0", "bypass 1"] {
        fixture.run(&format!("lv2apply -i float.wav -o out.wav -c {control} urn:stereofield:stereowiden"));
        let output = from_bytes(&fixture.run("ffmpeg -v quiet -i out.wav -f f32le -"));
        let output = &output[2 * processor("stereowiden", RATE).latency()..];
        assert!(output == &fixture.input[..output.len()], "{control}");
    }
}

#[test]
fn lv2apply_runs_each_effect_with_the_defaults_in_the_turtle() {
    let fixture = Fixture::new();
    for info in effects::ALL {
        fixture.run(&format!(
            "lv2apply -i float.wav -o out.wav -c latency_mode 0 {}",
            Variant::stereo(info).lv2_uri()
        ));
        assert!(fixture.error_db(info) < -100.0, "{}: {}", info.name, fixture.error_db(info));
    }
}

#[test]
fn the_turtle_validates_and_declares_the_latency() {
    let fixture = Fixture::new();
    let text = |line: &str| String::from_utf8(fixture.run(line)).unwrap();
    let report = text("lv2_validate lv2/stereofield.lv2/manifest.ttl lv2/stereofield.lv2/stereofield.ttl");
    assert!(report.contains("Found 0 errors"), "{report}");
    for &variant in variants::ALL.iter() {
        let info = text(&format!("lv2info {}", variant.lv2_uri()));
        for part in ["yes, reported by port", "lv2core#enabled", "port-groups#right"] {
            assert!(info.contains(part), "{part}");
        }
    }
}

#[test]
fn the_library_links_neither_gstreamer_nor_glib() {
    let libraries = String::from_utf8(Fixture::new().run("ldd lv2/stereofield.lv2/stereofield.so")).unwrap();
    assert!(libraries.contains("libc.") && !libraries.contains("libgst") && !libraries.contains("libglib"));
}
