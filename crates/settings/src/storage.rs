//! Loads and saves the user's settings file.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use anyhow::{Context, Result};
use stereofield_os::{atomic, paths};

use crate::file::SettingsFile;
use crate::parse::MAX_BYTES;

impl SettingsFile {
    pub fn path() -> Result<PathBuf> {
        paths::config("stereofield/settings.conf")
    }

    /// Returns `None` if the file is missing or blank.
    pub fn load() -> Result<Option<Self>> {
        let path = Self::path()?;
        let mut bytes = Vec::new();
        // The extra byte lets the parser see that the file is too large.
        let read = File::open(&path).and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes));
        let parsed = match read {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => Err(error.into()),
            Ok(_) if bytes.trim_ascii().is_empty() => return Ok(None),
            Ok(_) => Self::parse(&bytes),
        };
        parsed.map(Some).with_context(|| path.display().to_string())
    }

    pub fn save(&self) -> Result<()> {
        atomic::write(&Self::path()?, &self.text())
    }
}
