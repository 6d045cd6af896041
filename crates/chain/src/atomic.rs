//! Files that appear whole or not at all.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

/// A temporary file beside its destination. Dropping it leaves the destination as it was.
pub struct Draft {
    pub file: NamedTempFile,
    destination: PathBuf,
}

impl Draft {
    pub fn new(path: &Path) -> Result<Self> {
        // A symbolic link stays one.
        let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let existing = fs::metadata(&destination).ok();
        ensure!(
            existing.as_ref().is_none_or(fs::Metadata::is_file),
            "{} is not a regular file",
            path.display()
        );
        let file = tempfile::Builder::new()
            .prefix(".stereofield-")
            .permissions(existing.map_or(Permissions::from_mode(0o666), |file| file.permissions()))
            .tempfile_in(destination.parent().unwrap_or(&destination))
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { file, destination })
    }

    pub fn commit(self) -> Result<()> {
        let context = || format!("cannot write {}", self.destination.display());
        self.file.as_file().sync_all().with_context(context)?;
        self.file.persist(&self.destination).map(drop).with_context(context)
    }
}

/// Replaces a file, and creates its directory if need be.
pub fn write(path: &Path, text: &str) -> Result<()> {
    let context = || format!("cannot write {}", path.display());
    path.parent().map(fs::create_dir_all).transpose().with_context(context)?;
    let mut draft = Draft::new(path)?;
    draft.file.write_all(text.as_bytes()).with_context(context)?;
    draft.commit()
}

/// Removes a file that may not be there.
pub fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(()),
        result => result.with_context(|| format!("cannot remove {}", path.display())),
    }
}
