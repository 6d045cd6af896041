//! Writes files atomically, so that they appear whole or not at all.
//!
//! `tempfile` creates and renames the temporary file. This module adds what it lacks: following a symbolic link, keeping
//! permissions and backups, and removing the temporary files of killed processes.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

const DRAFT_PREFIX: &str = ".stereofield-";
const LOCK_SUFFIX: &str = ".draft-lock";

/// A temporary file beside its destination. Dropping it leaves the destination as it was.
pub struct Draft {
    pub file: NamedTempFile,
    pub destination: PathBuf,
    /// A second file, whose lock shows that the draft's writer is alive. On an SMB share, a lock on the draft itself
    /// would keep FFmpeg from writing it.
    _lock: NamedTempFile,
}

impl Draft {
    /// Creates a draft for `path`, and removes the drafts that killed processes have left in its folder.
    pub fn new(path: &Path) -> Result<Self> {
        // Replacing a symbolic link's target keeps the link.
        let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let existing = fs::metadata(&destination).ok();
        ensure!(
            existing.as_ref().is_none_or(fs::Metadata::is_file),
            "{} is not a regular file",
            path.display()
        );
        let context = || format!("cannot write {}", path.display());
        let folder = destination.parent().unwrap_or(&destination);
        remove_abandoned_drafts(folder);
        let lock = new_lock(folder).with_context(context)?;
        let file = tempfile::Builder::new()
            .prefix(draft_of(lock.path()).file_name().unwrap_or_default())
            .rand_bytes(0)
            .permissions(existing.map_or(Permissions::from_mode(0o666), |file| file.permissions()))
            .tempfile_in(folder)
            .with_context(context)?;
        Ok(Self { file, destination, _lock: lock })
    }

    /// Flushes the draft to disk, and renames it to its destination.
    pub fn commit(self) -> Result<()> {
        let context = || format!("cannot write {}", self.destination.display());
        self.file.as_file().sync_all().with_context(context)?;
        self.file.persist(&self.destination).map(drop).with_context(context)
    }

    /// Commits the draft, keeps the file that it replaces as a backup, and returns the backup's path.
    pub fn commit_with_backup(self) -> Result<PathBuf> {
        let destination = self.destination.clone();
        let context = || format!("cannot keep a backup of {}", destination.display());
        // Flushing is slow and comes first, so that the destination is missing only for a moment.
        self.file.as_file().sync_all().with_context(|| format!("cannot write {}", destination.display()))?;
        let backup = reserve_backup_name(&destination).with_context(context)?;
        if let Err(error) = fs::rename(&destination, &backup) {
            remove(&backup)?;
            return Err(error).with_context(context);
        }
        if let Err(error) = self.commit() {
            fs::rename(&backup, &destination)
                .with_context(|| format!("{error:#}; it is now {}", backup.display()))?;
            return Err(error);
        }
        Ok(backup)
    }
}

fn draft_of(lock: &Path) -> PathBuf {
    lock.with_extension("draft")
}

/// Creates and locks a lock file with a random name.
fn new_lock(folder: &Path) -> io::Result<NamedTempFile> {
    loop {
        let lock = tempfile::Builder::new().prefix(DRAFT_PREFIX).suffix(LOCK_SUFFIX).tempfile_in(folder)?;
        // On a file system without locks, no other process can lock it and remove the draft either.
        let _ = lock.as_file().lock();
        // Another process may have removed it before it was locked.
        if lock.path().exists() {
            return Ok(lock);
        }
    }
}

/// Removes the drafts in a folder whose writers have exited, and ignores errors.
pub fn remove_abandoned_drafts(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        if name.starts_with(DRAFT_PREFIX)
            && name.ends_with(LOCK_SUFFIX)
            && let Ok(lock) = File::options().write(true).read(true).open(entry.path())
            && lock.try_lock().is_ok()
        {
            let _ = remove(&draft_of(&entry.path())).and_then(|()| remove(&entry.path()));
        }
    }
}

/// Creates an empty `NAME.bak`, or `NAME.bak2` and so on, so that no other process takes that name.
fn reserve_backup_name(path: &Path) -> io::Result<PathBuf> {
    // A file name has at most 255 bytes, including the suffix.
    const MAX_STEM_BYTES: usize = 244;
    let name = path.file_name().unwrap_or_default().as_bytes();
    let stem = OsStr::from_bytes(&name[..name.len().min(MAX_STEM_BYTES)]);
    for number in 1..u32::MAX {
        let mut name = stem.to_owned();
        name.push(if number == 1 { ".bak".to_owned() } else { format!(".bak{number}") });
        let backup = path.with_file_name(name);
        match File::create_new(&backup) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            created => return created.map(|_| backup),
        }
    }
    Err(io::ErrorKind::AlreadyExists.into())
}

/// Replaces a file atomically, and creates its directory if necessary.
pub fn write(path: &Path, text: &str) -> Result<()> {
    let context = || format!("cannot write {}", path.display());
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).with_context(context)?;
    }
    let mut draft = Draft::new(path)?;
    draft.file.write_all(text.as_bytes()).with_context(context)?;
    draft.commit()
}

/// Removes a file, if it exists.
pub fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result.with_context(|| format!("cannot remove {}", path.display())),
    }
}
