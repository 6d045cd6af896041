//! Finds the songs and films in a folder.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use walkdir::{DirEntry, WalkDir};

use crate::kinds::{is_media, is_named_as_media};
use crate::provenance::Provenance;

/// Ends the name of a copy that is exported.
pub(super) const COPY_SUFFIX: &str = "-stereofield";

/// Those that are not hidden, and are no copies from an earlier export.
pub fn originals(folder: &Path) -> impl Iterator<Item = Result<PathBuf>> {
    let is_copy = |path: &PathBuf| {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        stem.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-').ends_with(COPY_SUFFIX)
    };
    media_in(folder, None, &|_| ()).filter(move |found| !found.as_ref().is_ok_and(is_copy))
}

/// With an error for each place that cannot be read. A batch's results in `into` are left out, and `left_out` is told of
/// what is hidden.
pub(super) fn media_in<'a>(
    folder: &'a Path,
    into: Option<&'a Path>,
    left_out: &'a dyn Fn(&Path),
) -> impl Iterator<Item = Result<PathBuf>> {
    let is_wanted = move |entry: &DirEntry| {
        // Albums are called "...And So On" and ".5" too.
        let name = entry.file_name().as_encoded_bytes();
        let is_hidden = matches!(name, [b'.', b'_' | b'a'..=b'z' | b'A'..=b'Z', ..]);
        let is_output = into.is_some_and(|into| {
            let path = real(entry.path());
            path == into || (real(folder) == into && Provenance::of(&path).is_some())
        });
        // macOS leaves a `._song.mp3` beside each song, and our own drafts are hidden too.
        let is_litter = name.starts_with(b"._") || name.starts_with(b".stereofield-");
        let mut within = WalkDir::new(entry.path()).into_iter().flatten();
        if entry.depth() > 0
            && is_hidden
            && !is_output
            && !is_litter
            && within.any(|it| is_named_as_media(it.path()))
        {
            left_out(entry.path());
        }
        entry.depth() == 0 || !(is_hidden || is_output)
    };
    let entries = WalkDir::new(folder).follow_links(true).sort_by_key(sorting_key).into_iter();
    entries.filter_entry(is_wanted).filter_map(|entry| match entry {
        Ok(entry) if entry.file_type().is_dir() || !is_media(entry.path()) => None,
        Ok(entry) => Some(Ok(entry.into_path())),
        // What a link to a folder above holds is found anyway.
        Err(error) => Some(Err(anyhow!("cannot read {}: {}", error.path()?.display(), error.io_error()?))),
    })
}

/// Numbers are padded, so that track 2 comes before track 10.
fn sorting_key(entry: &DirEntry) -> Vec<u8> {
    const DIGITS: usize = 20;
    let runs = entry.file_name().as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let padding = |run: &[u8]| if run[0].is_ascii_digit() { DIGITS.saturating_sub(run.len()) } else { 0 };
    let padded = runs.flat_map(|run| std::iter::repeat_n(b'0', padding(run)).chain(run.to_ascii_lowercase()));
    // The name itself settles a tie.
    padded.chain([0]).chain(entry.file_name().as_encoded_bytes().iter().copied()).collect()
}

/// Without symbolic links, as far as the path exists.
pub(super) fn real(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| match path.parent().zip(path.file_name()) {
        Some((parent, name)) => real(parent).join(name),
        None => std::env::current_dir().unwrap_or_default().join(path),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_gives_its_songs_and_films_in_order_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::create_dir(at("Disc")).unwrap();
        let wanted = ["a 2.flac", "a 10.mp3", "Disc/c.mkv"];
        for name in wanted.iter().chain(&["a-stereofield-2.flac", "._a.flac", "a.m3u", "a.png", "a.txt"]) {
            fs::write(at(name), "content").unwrap();
        }
        std::os::unix::fs::symlink(folder.path(), at("Disc/circle")).unwrap();
        assert_eq!(Vec::from_iter(originals(folder.path()).map(Result::unwrap)), wanted.map(at));
    }
}
