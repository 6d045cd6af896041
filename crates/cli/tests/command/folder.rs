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
