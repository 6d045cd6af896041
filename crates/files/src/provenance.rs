//! Records what each output was made from, so that only an identical job replaces it without a backup.
//!
//! The record is in an extended attribute, or in the user's state folder where the file system has none. It starts with
//! the output's size and modification time, so any change to the file invalidates it. The other fields are digests,
//! because the attribute is copied with the file and must not reveal names.

use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::Result;
use gst::glib::{ChecksumType, compute_checksum_for_data};
use rustix::fs::{XattrFlags, getxattr, setxattr};
use stereofield_os::atomic::Draft;
use stereofield_os::paths;

use crate::input::is_stdio;

const ATTRIBUTE: &str = "user.stereofield";
const MAX_RECORD_BYTES: usize = 256;
const DIGEST_DIGITS: usize = 32;
const SAMPLED_BLOCKS: u64 = 5;
const BLOCK_BYTES: u64 = 16 << 10;

/// The record of one output. Each field is a digest.
pub(crate) struct Provenance {
    /// The input's [`fingerprint`].
    input: String,
    input_path: String,
    /// The description of the chain, its files, the format and the options.
    job: String,
    /// The version of this program.
    build: String,
}

impl Provenance {
    /// Returns `None` for a pipe, which cannot be recognised later.
    pub fn new(input: &Path, job: &str) -> Option<Self> {
        if is_stdio(input) {
            return None;
        }
        let program = size_and_time(Path::new("/proc/self/exe")).unwrap_or_default();
        Some(Self {
            input: fingerprint(input)?,
            input_path: path_digest(input)?,
            job: digest(job.as_bytes()),
            build: digest((program + env!("CARGO_PKG_VERSION")).as_bytes()),
        })
    }

    /// Returns the record of `output`, if it has one and has not changed since it was written.
    pub fn read(output: &Path) -> Option<Self> {
        let prefix = size_and_time(output)?;
        let parse = |record: &[u8]| {
            let digests = str::from_utf8(record).ok()?.strip_prefix(&prefix)?.split(' ').map(str::to_owned);
            let [input, input_path, job, build] = Vec::from_iter(digests).try_into().ok()?;
            Some(Self { input, input_path, job, build })
        };
        let mut record = [0; MAX_RECORD_BYTES];
        let attribute = getxattr(output, ATTRIBUTE, &mut record).ok().and_then(|size| parse(&record[..size]));
        attribute.or_else(|| parse(&fs::read(fallback_path(output)?).ok()?))
    }

    /// Returns whether `input` was this record's input, even if it has since been moved or changed.
    pub fn has_input(&self, input: &Path) -> bool {
        path_digest(input).as_ref() == Some(&self.input_path)
            || fingerprint(input).as_ref() == Some(&self.input)
    }

    /// Returns whether this build of the program has already made `output` from the same input by the same job.
    pub fn is_up_to_date(&self, output: &Path) -> bool {
        Self::read(output).is_some_and(|stored| self.is_same_job(&stored) && stored.build == self.build)
    }

    fn is_same_job(&self, stored: &Self) -> bool {
        stored.input == self.input && stored.job == self.job
    }

    fn text(&self, output: &Path) -> Option<String> {
        let Self { input, input_path, job, build } = self;
        Some(format!("{}{input} {input_path} {job} {build}", size_and_time(output)?))
    }

    fn write(&self, output: &Path) -> Option<()> {
        let record = self.text(output)?;
        setxattr(output, ATTRIBUTE, record.as_bytes(), XattrFlags::empty()).ok().or_else(|| {
            let path = fallback_path(output)?;
            fs::create_dir_all(path.parent()?).and_then(|()| fs::write(&path, record)).ok()
        })
    }
}

/// Moves a finished output into place. Returns a warning if an existing file has been kept as a backup.
pub(crate) fn commit(draft: Draft, provenance: Option<&Provenance>, force: bool) -> Result<Option<String>> {
    let path = draft.destination.to_owned();
    let has_content = fs::metadata(&path).is_ok_and(|file| file.len() > 0);
    let is_same_job =
        provenance.zip(Provenance::read(&path)).is_some_and(|(new, stored)| new.is_same_job(&stored));
    let backup = if has_content && !force && !is_same_job {
        Some(draft.commit_with_backup()?)
    } else {
        draft.commit()?;
        None
    };
    if let Some(provenance) = provenance {
        // Without a record, the next run only keeps one backup too many.
        let _ = provenance.write(&path);
    }
    let name = path.file_name().unwrap_or_default().display();
    Ok(backup.map(|backup| format!("{name} was there already, and is kept as {}", backup.display())))
}

/// Identifies a regular file by its size, its modification time and a few blocks of its contents.
///
/// Size and time alone are not enough, because a recorder without a clock gives every take the same time. Reading
/// the whole file would be too slow, because a batch checks a whole library at each run.
pub(crate) fn fingerprint(path: &Path) -> Option<String> {
    let length = fs::metadata(path).ok().filter(fs::Metadata::is_file)?.len();
    let file = File::open(path).ok()?;
    let mut sampled = size_and_time(path)?.into_bytes();
    let mut block = vec![0; BLOCK_BYTES.min(length) as usize];
    let last_start = length - block.len() as u64;
    for number in 0..SAMPLED_BLOCKS {
        file.read_exact_at(&mut block, last_start * number / (SAMPLED_BLOCKS - 1)).ok()?;
        sampled.extend(&block);
    }
    Some(digest(&sampled))
}

fn size_and_time(path: &Path) -> Option<String> {
    let file = fs::metadata(path).ok()?;
    Some(format!("{} {}.{:09} ", file.len(), file.mtime(), file.mtime_nsec()))
}

fn fallback_path(output: &Path) -> Option<PathBuf> {
    paths::state(&format!("stereofield/written/{}", path_digest(output)?)).ok()
}

fn path_digest(path: &Path) -> Option<String> {
    Some(digest(fs::canonicalize(path).ok()?.as_os_str().as_bytes()))
}

fn digest(bytes: &[u8]) -> String {
    let checksum = compute_checksum_for_data(ChecksumType::Sha256, bytes).expect("GLib has SHA-256");
    checksum[..DIGEST_DIGITS].to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_names_neither_the_input_nor_the_job() {
        let folder = tempfile::tempdir().unwrap();
        let input = folder.path().join("secret client.wav");
        fs::write(&input, "sound").unwrap();
        let provenance = Provenance::new(&input, "sofa=/home/anna/head.sofa").unwrap();
        let record = provenance.text(&input).unwrap();
        assert!(record.chars().all(|letter| letter.is_ascii_hexdigit() || " .".contains(letter)), "{record}");
    }
}
