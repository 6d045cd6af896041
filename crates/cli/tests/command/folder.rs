//! A folder to process files in.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::process::Command;

use stereofield_testkit::*;
use tempfile::TempDir;

use crate::support::*;

/// A directory with the test signal as `in.wav`.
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

    /// A shell's line, in which `stereofield` is the command under test.
    pub fn shell(&self, line: &str) -> Command {
        let mut shell = self.command("bash -o pipefail -c");
        shell.arg(format!("stereofield() {{ \"$0\" \"$@\"; }}; {line}")).arg(STEREOFIELD);
        shell
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn decode(&self, name: &str) -> Vec<f32> {
        from_bytes(&self.command(&format!("ffmpeg -i {name} -f f32le -")).prints())
    }

    /// To an M4A file that FFmpeg has written.
    pub fn add_itunes_field(&self, file: &str, owner: &str, name: &str, value: &str) {
        let atom = |name: &[u8], body: &[u8]| [&(body.len() as u32 + 8).to_be_bytes(), name, body].concat();
        let parts = [
            atom(b"mean", format!("\0\0\0\0{owner}").as_bytes()),
            atom(b"name", format!("\0\0\0\0{name}").as_bytes()),
            atom(b"data", format!("\0\0\0\x01\0\0\0\0{value}").as_bytes()),
        ];
        let (tag, mut bytes) = (atom(b"----", &parts.concat()), self.read(file));
        // The list of tags ends the file, so it and the boxes around it just grow.
        for name in [b"moov", b"udta", b"meta", b"ilst"] {
            let at = bytes.windows(4).rposition(|found| found == name).unwrap() - 4;
            let size = u32::from_be_bytes(bytes[at..at + 4].try_into().unwrap()) + tag.len() as u32;
            bytes[at..at + 4].copy_from_slice(&size.to_be_bytes());
        }
        fs::write(self.path(file), [bytes, tag].concat()).unwrap();
    }

    pub fn has_draft(&self) -> bool {
        fs::read_dir(self.0.path())
            .unwrap()
            .any(|file| file.unwrap().file_name().as_bytes().starts_with(b".stereofield"))
    }
}

/// How many frames later `reference` comes in `sound`, within 2500 either way. Both are stereo noise.
pub fn lag(sound: &[f32], reference: &[f32]) -> isize {
    let likeness = |lag: &isize| {
        let products =
            (3000..3500).map(|frame| sound[2 * (frame + lag) as usize] * reference[2 * frame as usize]);
        (products.sum::<f32>() * 1e6) as i64
    };
    (-2500..=2500).max_by_key(likeness).unwrap()
}
