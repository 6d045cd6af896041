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

    pub fn decode(&self, name: &str) -> Vec<f32> {
        from_bytes(&self.command(&format!("ffmpeg -i {name} -f f32le -")).prints())
    }

    pub fn has_draft(&self) -> bool {
        fs::read_dir(self.0.path())
            .unwrap()
            .any(|file| file.unwrap().file_name().as_bytes().starts_with(b".stereofield"))
    }
}
