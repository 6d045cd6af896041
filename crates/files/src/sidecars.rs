//! Reads and copies the files that hold a song's words, which have the song's name and their own extension.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use stereofield_os::atomic::Draft;

use crate::input::read_text;
use crate::provenance::{self, Provenance};

fn find(song: &Path, extension: &str) -> Option<PathBuf> {
    let spellings = [extension.to_owned(), extension.to_uppercase()];
    spellings.into_iter().map(|extension| song.with_extension(extension)).find(|path| path.is_file())
}

/// Returns the text of the song's .lrc file, if it has one that can be read.
pub(crate) fn read_lrc(song: &Path) -> Option<String> {
    read_text(&find(song, "lrc")?).ok()
}

/// Copies the input's .lrc and .cdg files beside the output, and returns the warnings.
pub(crate) fn copy(input: &Path, output: &Path, force: bool) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for source in ["lrc", "cdg"].into_iter().filter_map(|extension| find(input, extension)) {
        let destination = output.with_extension(source.extension().unwrap_or_default());
        let copied = copy_file(&source, &destination, force);
        warnings.extend(copied.with_context(|| format!("cannot copy {}", source.display()))?);
    }
    Ok(warnings)
}

fn copy_file(source: &Path, destination: &Path, force: bool) -> Result<Option<String>> {
    let length = fs::metadata(source)?.len();
    let has_same_length = fs::metadata(destination).is_ok_and(|file| file.is_file() && file.len() == length);
    if has_same_length && fs::read(source)? == fs::read(destination)? {
        return Ok(None);
    }
    let mut draft = Draft::new(destination)?;
    io::copy(&mut File::open(source)?, &mut draft.file)?;
    provenance::commit(draft, Provenance::new(source, "copy").as_ref(), force)
}
