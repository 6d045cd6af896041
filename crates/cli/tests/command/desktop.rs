//! A private PipeWire and WirePlumber, with helpers that record what reaches a device.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use stereofield_testkit::*;
use tempfile::TempDir;

use crate::support::*;

const CLIP_FRAMES: usize = 8192 + SECOND;

pub struct Desktop {
    pipewire: PrivatePipeWire,
    directory: TempDir,
    /// The expected output for the current clip, by chain.
    expected: RefCell<HashMap<String, Vec<f32>>>,
}

impl Desktop {
    pub fn start() -> Self {
        let directory = TempDir::new().unwrap();
        let pipewire = PrivatePipeWire::start(isolated(directory.path(), "bash"));
        let desktop = Self { pipewire, directory, expected: RefCell::default() };
        // Long cycles survive a busy machine, and make every clip start at the start of a hop.
        desktop.run("pw-metadata -n settings 0 clock.force-quantum 8192");
        desktop.write_clip(2, &duet());
        desktop
    }

    /// Writes `clip.wav`, which holds `sound` with silence before and after it.
    pub fn write_clip(&self, channels: usize, sound: &[f32]) {
        let mut clip = [&vec![0.0; channels * 8192], sound].concat();
        clip.resize(channels * CLIP_FRAMES, 0.0);
        write_floats(&self.path("clip.wav"), channels as u16, &clip);
        self.expected.borrow_mut().clear();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    /// Returns a path below the directory that an environment variable names.
    pub fn env_path(&self, variable: &str, name: &str) -> PathBuf {
        Path::new(&self.pipewire.environment.iter().find(|(key, _)| key == variable).unwrap().1).join(name)
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = isolated(self.directory.path(), line);
        command.env_clear().envs(self.pipewire.environment.iter().cloned());
        command
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        self.command(line).succeeds()
    }

    /// Adds a device that the session manager would not pick by itself.
    pub fn plug_in(&self, name: &str) {
        self.plug_in_with(name, "FL FR");
    }

    pub fn plug_in_with(&self, name: &str, positions: &str) {
        self.plug_in_as(name, &format!("audio.position=[{positions}]"));
    }

    pub fn plug_in_as(&self, name: &str, own_properties: &str) {
        let properties = format!(
            "{{ factory.name=support.null-audio-sink node.name={name} media.class=Audio/Sink \
             {own_properties} object.linger=true priority.session=100 \
             monitor.channel-volumes=true node.pause-on-idle=false }}"
        );
        self.command("pw-cli create-node adapter").arg(properties).succeeds();
        self.await_port(&format!("{name}:playback_FR"));
    }

    pub fn await_port(&self, port: &str) {
        eventually(port, || {
            self.command("pw-link -io")
                .output()
                .is_ok_and(|listing| String::from_utf8_lossy(&listing.stdout).contains(port))
        });
    }

    #[track_caller]
    pub fn await_default(&self, sink: &str) {
        eventually(sink, || self.run("pactl get-default-sink").trim() == sink);
    }

    /// Waits until the engine has a filter for this device, as it does by itself after the device has come.
    #[track_caller]
    pub fn await_filter(&self, device: &str) {
        eventually("the device has a filter", || {
            self.run("pw-link -o").contains(&format!("stereofield.{device}.output:output_FR"))
        });
    }

    pub fn choose(&self, device: &str) {
        self.command("pactl set-default-sink").arg(device).succeeds();
        self.await_default(device);
    }

    pub fn settings_text(&self) -> String {
        fs::read_to_string(self.env_path("XDG_CONFIG_HOME", "stereofield/settings.conf")).unwrap()
    }

    pub fn engine_pid(&self) -> u32 {
        fs::read_to_string(self.env_path("XDG_RUNTIME_DIR", "stereofield/pid")).unwrap().parse().unwrap()
    }

    /// Returns every object in the server.
    pub fn dump(&self) -> Vec<serde_json::Value> {
        // What changes during the dump follows as further arrays.
        let text = self.run("pw-dump");
        serde_json::Deserializer::from_str(&text)
            .into_iter::<Vec<serde_json::Value>>()
            .flat_map(Result::unwrap)
            .collect()
    }

    pub fn daemon(&self, name: &str) -> u32 {
        self.pipewire.daemon(name)
    }

    pub fn start_wireplumber(&self) -> Background {
        let is_new = self.run("wireplumber --version").contains(" 0.5");
        Background(
            self.command(if is_new { "wireplumber --profile policy" } else { "wireplumber" })
                .spawn()
                .unwrap(),
        )
    }

    /// Returns what the device plays during `action`.
    pub fn record(&self, device: &str, positions: &[&str], action: impl FnOnce()) -> Vec<f32> {
        let mut recorder = self.command("pw-record --target 0 --format f32 -P {node.name=recorder}");
        recorder.args(["--channels", &positions.len().to_string()]);
        recorder.args(["--channel-map", &positions.join(","), "recorded.wav"]);
        let mut recorder = Background(recorder.spawn().unwrap());
        for side in positions {
            // On a busy machine `pw-link` can wait for ever for a link that it has made, and then ignores SIGTERM.
            let mut link = self
                .command(&format!("timeout -s KILL 5 pw-link {device}:monitor_{side} recorder:input_{side}"));
            eventually("the recorder is linked", || {
                let run = link.output().unwrap();
                run.status.success() && run.stderr.is_empty() || run.stderr.ends_with(b"File exists\n")
            });
        }
        // The channels are linked one by one, which takes a while on a busy machine. That part is left out.
        let unlinked_frames = self.recorded_bytes() / 4 / positions.len();
        action();
        signal("INT", recorder.0.id());
        recorder.0.wait().unwrap();
        let mut recorded = read_floats(&self.path("recorded.wav"));
        recorded.split_off(recorded.len().min(unlinked_frames * positions.len()))
    }

    fn recorded_bytes(&self) -> usize {
        fs::metadata(self.path("recorded.wav")).map_or(0, |file| file.len() as usize)
    }

    /// Waits until the recorder has written this many more frames of stereo.
    pub fn await_recording(&self, frames: usize) {
        let wanted = self.recorded_bytes() + 8 * frames;
        eventually("the recording has grown", || self.recorded_bytes() >= wanted);
    }

    /// Checks that `player` makes `device` play what `stereofield process` makes of `clip.wav` under `chain`,
    /// or the clip itself if that is empty.
    #[track_caller]
    pub fn assert_plays(&self, device: &str, player: &str, chain: &str) {
        self.assert_plays_within(device, player, chain, -100.0);
    }

    /// Allows a larger error, for a chain whose later effects have other hop boundaries than in a file.
    #[track_caller]
    pub fn assert_plays_within(&self, device: &str, player: &str, chain: &str, max_db: f64) {
        let mut cache = self.expected.borrow_mut();
        let expected = cache.entry(chain.to_owned()).or_insert_with(|| self.process_clip(chain));
        let channels = expected.len() / CLIP_FRAMES;
        let positions = &["FL", "FR", "FC", "LFE", "RL", "RR"][..channels];
        let expected = &expected[channels * 8192..][..duet().len() / 2 * channels];
        let play = || drop(self.run(&format!("timeout 30 {player}")));
        // Without real-time priority a cycle can be missed. That can spoil a take, but never make one right.
        let takes = (0..4).map(|_| aligned_error_db(&self.record(device, positions, play), expected, max_db));
        let mut takes = takes.inspect(|error| println!("{player}, {chain}: {error:.0} dB"));
        assert!(takes.any(|error| error < max_db), "{device} did not play \"{chain}\" from {player}");
    }

    fn process_clip(&self, chain: &str) -> Vec<f32> {
        let clip = read_floats(&self.path("clip.wav"));
        if chain.is_empty() {
            return clip;
        }
        let processed = process_floats(self.command("stereofield"), chain, clip.len() / CLIP_FRAMES, &clip);
        let is_changed = processed.len() != clip.len() || error_db(&processed, &clip) > -40.0;
        assert!(is_changed, "{chain} leaves the clip as it is");
        processed
    }
}

impl Drop for Desktop {
    fn drop(&mut self) {
        let _ = self.command("stereofield disable").output();
    }
}

/// Returns the smallest error among the delays at which the loudest sample matches.
fn aligned_error_db(recorded: &[f32], expected: &[f32], max_db: f64) -> f64 {
    let peak = peak(expected);
    let loudest = expected.iter().position(|sample| sample.abs() == peak).unwrap();
    let candidates = recorded.windows(expected.len()).step_by(2);
    let candidates = candidates.filter(|window| {
        (window[loudest] - expected[loudest]).abs() < 10_f32.powf(max_db as f32 / 20.0).max(1e-3) * peak
    });
    candidates.map(|window| error_db(window, expected)).fold(0.0, f64::min)
}
