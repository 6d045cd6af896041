//! A temporary folder in which a test runs the command and FFmpeg.
//!
//! Each start of FFmpeg takes a tenth of a second, so tests write and decode several files in one run where they can.

use std::fmt::Display;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::process::Command;

use stereofield_testkit::*;
use tempfile::TempDir;

use crate::support::*;

pub const BYPASS: &str = "stereowiden bypass=true";

/// The first audio track of a file, as FFmpeg decodes it.
pub struct Decoded {
    pub samples: Vec<f32>,
    pub rate: u32,
    /// The layout has FFmpeg's name, and is FFmpeg's guess where the file states none.
    pub layout: String,
}

/// A temporary folder that starts with a test signal as `in.wav`.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        write_floats(&folder.path("in.wav"), 2, &duet());
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, line: &str) -> Command {
        isolated(self.0.path(), line)
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        self.command(line).succeeds()
    }

    /// Requires success, and returns standard error.
    #[track_caller]
    pub fn warnings(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        let text = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{line}: {text}");
        text
    }

    /// Returns a shell command, in which `stereofield` is the command under test.
    pub fn shell(&self, line: &str) -> Command {
        let mut shell = self.command("bash -o pipefail -c");
        shell.arg(format!("stereofield() {{ \"$0\" \"$@\"; }}; {line}")).arg(STEREOFIELD);
        shell
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn decode(&self, name: &str) -> Vec<f32> {
        from_bytes(&self.command(&format!("ffmpeg -i {name} -f f32le -")).prints())
    }

    /// Decodes several files in one run of FFmpeg.
    pub fn decode_all(&self, names: impl IntoIterator<Item = impl Display>) -> Vec<Decoded> {
        let inputs = Vec::from_iter(names.into_iter().map(|name| format!("-i {name}")));
        let output = |index| {
            format!(
                " -map {index}:a:0 -f f32le {index}.decoded -map {index}:a:0 -c:a pcm_f32le -f framecrc {index}.format"
            )
        };
        let outputs = String::from_iter((0..inputs.len()).map(output));
        self.run(&format!("ffmpeg -y {}{outputs}", inputs.join(" ")));
        let decoded = |index| {
            let header = String::from_utf8(self.read(&format!("{index}.format"))).unwrap();
            let field = |key: &str| header.lines().find_map(|line| line.strip_prefix(key)).unwrap();
            Decoded {
                samples: from_bytes(&self.read(&format!("{index}.decoded"))),
                rate: field("#sample_rate 0: ").parse().unwrap(),
                layout: field("#channel_layout_name 0: ").to_owned(),
            }
        };
        (0..inputs.len()).map(decoded).collect()
    }

    /// Asserts that each pair of files decodes to exactly the same samples.
    #[track_caller]
    pub fn assert_same_audio(&self, pairs: impl IntoIterator<Item = [impl Display; 2]>) {
        let names = Vec::from_iter(pairs.into_iter().flatten());
        for (names, pair) in names.chunks(2).zip(self.decode_all(&names).chunks(2)) {
            assert!(pair[0].samples == pair[1].samples, "{} differs from {}", names[0], names[1]);
        }
    }

    /// Adds a custom iTunes tag to an M4A file that FFmpeg has written.
    pub fn add_itunes_field(&self, file: &str, owner: &str, name: &str, value: &str) {
        let atom = |name: &[u8], body: &[u8]| [&(body.len() as u32 + 8).to_be_bytes(), name, body].concat();
        let parts = [
            atom(b"mean", format!("\0\0\0\0{owner}").as_bytes()),
            atom(b"name", format!("\0\0\0\0{name}").as_bytes()),
            atom(b"data", format!("\0\0\0\x01\0\0\0\0{value}").as_bytes()),
        ];
        let tag = atom(b"----", &parts.concat());
        let mut bytes = self.read(file);
        // The list of tags ends the file, so it and the boxes around it just grow.
        for name in [b"moov", b"udta", b"meta", b"ilst"] {
            let at = bytes.windows(4).rposition(|found| found == name).unwrap() - 4;
            let size = u32::from_be_bytes(bytes[at..at + 4].try_into().unwrap()) + tag.len() as u32;
            bytes[at..at + 4].copy_from_slice(&size.to_be_bytes());
        }
        self.write(file, [bytes, tag].concat());
    }

    pub fn has_draft(&self) -> bool {
        fs::read_dir(self.0.path())
            .unwrap()
            .any(|file| file.unwrap().file_name().as_bytes().starts_with(b".stereofield"))
    }
}

/// Returns the delay of `sound` against `reference` in frames, up to 2500 either way. Both must be stereo noise.
pub fn lag(sound: &[f32], reference: &[f32]) -> isize {
    let correlation = |lag: &isize| {
        let products =
            (3000..3500).map(|frame| sound[2 * (frame + lag) as usize] * reference[2 * frame as usize]);
        (products.sum::<f32>() * 1e6) as i64
    };
    (-2500..=2500).max_by_key(correlation).unwrap()
}
