//! Records what each output was made from, so that only the same work replaces it without a backup.
//!
//! The record is in an extended attribute, or in the user's state folder where the file system has none. It starts with
//! the output's size and time, so it no longer counts once anyone has changed the file. The rest is digests, because an
//! attribute travels with copies of the file.

use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::Result;
use gst::glib::{ChecksumType, compute_checksum_for_data};
use rustix::fs::{XattrFlags, getxattr, setxattr};
use stereofield_os::atomic::Draft;
use stereofield_os::paths;

use crate::input::is_dash;

const ATTRIBUTE: &str = "user.stereofield";
const MAX_RECORD_BYTES: usize = 256;
const DIGEST_DIGITS: usize = 32;
const SAMPLED_PIECES: u64 = 5;
const PIECE_BYTES: u64 = 16 << 10;

/// Each field is a digest.
pub(crate) struct Provenance {
    /// The input's [`fingerprint`].
    input: String,
    input_path: String,
    /// All that the user has asked for: the chain, its files, the format and the options.
    work: String,
    /// The version of this program.
    build: String,
}

impl Provenance {
    /// Returns `None` for a pipe, which cannot be recognised later.
    pub fn new(input: &Path, work: &str) -> Option<Self> {
        if is_dash(input) {
            return None;
        }
        let program = state(Path::new("/proc/self/exe")).unwrap_or_default();
        Some(Self {
            input: fingerprint(input)?,
            input_path: path_digest(input)?,
            work: digest(work.as_bytes()),
            build: digest((program + env!("CARGO_PKG_VERSION")).as_bytes()),
        })
    }

    /// Returns `None` unless the file is as we wrote it.
    pub fn of(output: &Path) -> Option<Self> {
        let state = state(output)?;
        let parse = |record: &[u8]| {
            let digests = str::from_utf8(record).ok()?.strip_prefix(&state)?.split(' ').map(str::to_owned);
            let [input, input_path, work, build] = Vec::from_iter(digests).try_into().ok()?;
            Some(Self { input, input_path, work, build })
        };
        let mut record = [0; MAX_RECORD_BYTES];
        let attribute = getxattr(output, ATTRIBUTE, &mut record).ok().and_then(|size| parse(&record[..size]));
        attribute.or_else(|| parse(&fs::read(state_file(output)?).ok()?))
    }

    /// Whether the input was this file, perhaps before it was moved or changed.
    pub fn comes_from(&self, input: &Path) -> bool {
        path_digest(input).as_ref() == Some(&self.input_path)
            || fingerprint(input).as_ref() == Some(&self.input)
    }

    /// Whether this very program has already done this work on this input.
    pub fn is_finished(&self, output: &Path) -> bool {
        Self::of(output).is_some_and(|made| self.repeats(&made) && made.build == self.build)
    }

    fn repeats(&self, made: &Self) -> bool {
        made.input == self.input && made.work == self.work
    }

    fn text(&self, output: &Path) -> Option<String> {
        let Self { input, input_path, work, build } = self;
        Some(format!("{}{input} {input_path} {work} {build}", state(output)?))
    }

    fn record(&self, output: &Path) -> Option<()> {
        let record = self.text(output)?;
        setxattr(output, ATTRIBUTE, record.as_bytes(), XattrFlags::empty()).ok().or_else(|| {
            let path = state_file(output)?;
            fs::create_dir_all(path.parent()?).and_then(|()| fs::write(&path, record)).ok()
        })
    }
}

/// Puts a finished output in its place. Returns a warning if the file that was there has been kept as a backup.
pub(crate) fn commit(draft: Draft, provenance: Option<&Provenance>, force: bool) -> Result<Option<String>> {
    let path = draft.destination().to_owned();
    let has_content = fs::metadata(&path).is_ok_and(|file| file.len() > 0);
    let is_repeated = provenance.zip(Provenance::of(&path)).is_some_and(|(new, made)| new.repeats(&made));
    let backup = if has_content && !force && !is_repeated {
        Some(draft.commit_with_backup()?)
    } else {
        draft.commit()?;
        None
    };
    if let Some(provenance) = provenance {
        // Without a record, the next run only keeps one backup too many.
        let _ = provenance.record(&path);
    }
    let name = path.file_name().unwrap_or_default().display();
    Ok(backup.map(|backup| format!("{name} was there already, and is kept as {}", backup.display())))
}

/// Identifies a regular file by its size, its time and pieces of its contents.
///
/// Size and time alone are not enough, because a recorder without a clock gives every take the same time. All of the
/// contents would be too much, because a batch checks a whole library at each run.
pub(crate) fn fingerprint(path: &Path) -> Option<String> {
    let length = fs::metadata(path).ok().filter(fs::Metadata::is_file)?.len();
    let file = File::open(path).ok()?;
    let mut sampled = state(path)?.into_bytes();
    let mut piece = vec![0; PIECE_BYTES.min(length) as usize];
    let last_start = length - piece.len() as u64;
    for number in 0..SAMPLED_PIECES {
        file.read_exact_at(&mut piece, last_start * number / (SAMPLED_PIECES - 1)).ok()?;
        sampled.extend(&piece);
    }
    Some(digest(&sampled))
}

fn state(path: &Path) -> Option<String> {
    let file = fs::metadata(path).ok()?;
    Some(format!("{} {}.{:09} ", file.len(), file.mtime(), file.mtime_nsec()))
}

fn state_file(output: &Path) -> Option<PathBuf> {
    paths::state(&format!("stereofield/written/{}", path_digest(output)?)).ok()
}

fn path_digest(path: &Path) -> Option<String> {
    Some(digest(fs::canonicalize(path).ok()?.as_os_str().as_bytes()))
}

fn digest(bytes: &[u8]) -> String {
    compute_checksum_for_data(ChecksumType::Sha256, bytes).expect("GLib has SHA-256")[..DIGEST_DIGITS]
        .to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_names_neither_the_input_nor_the_work() {
        let folder = tempfile::tempdir().unwrap();
        let input = folder.path().join("secret client.wav");
        fs::write(&input, "sound").unwrap();
        let provenance = Provenance::new(&input, "sofa=/home/anna/head.sofa").unwrap();
        let record = provenance.text(&input).unwrap();
        assert!(record.chars().all(|letter| letter.is_ascii_hexdigit() || " .".contains(letter)), "{record}");
    }
}
