//! Finds the audio and video files in a folder tree.

use std::cmp::Ordering;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use walkdir::{DirEntry, WalkDir};

use crate::file_types::{has_media_extension, is_media};
use crate::input::resolve_links;
use crate::provenance::Provenance;

/// The end of an exported file's name, before its extension.
pub(super) const EXPORT_SUFFIX: &str = "-stereofield";

/// Returns the media files in `folder`, without hidden files and earlier exports.
pub fn originals(folder: &Path) -> impl Iterator<Item = Result<PathBuf>> {
    let is_export = |path: &PathBuf| {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        stem.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-').ends_with(EXPORT_SUFFIX)
    };
    find_media(folder, None, &|_| ()).filter(move |found| !found.as_ref().is_ok_and(is_export))
}

/// Returns the media files in `folder`, and an error for each path that cannot be read.
///
/// A batch's outputs in `into` are skipped. So is hidden media, for which `on_hidden` is called.
pub(super) fn find_media<'a>(
    folder: &'a Path,
    into: Option<&'a Path>,
    on_hidden: &'a dyn Fn(&Path),
) -> impl Iterator<Item = Result<PathBuf>> {
    let is_output = move |entry: &DirEntry| {
        let Some(into) = into else { return false };
        let path = resolve_links(entry.path());
        path == into || (resolve_links(folder) == into && Provenance::read(&path).is_some())
    };
    let is_included = move |entry: &DirEntry| match entry.file_name().as_encoded_bytes() {
        _ if entry.depth() == 0 => true,
        _ if is_output(entry) => false,
        // Neither the `._song.mp3` files of macOS nor our own drafts deserve a warning.
        name if name.starts_with(b"._") || name.starts_with(b".stereofield-") => false,
        // A dot hides a name only before a letter, because albums have names such as "...And So On" and ".5".
        [b'.', b'a'..=b'z' | b'A'..=b'Z', ..] => {
            if WalkDir::new(entry.path()).into_iter().flatten().any(|inner| has_media_extension(inner.path()))
            {
                on_hidden(entry.path());
            }
            false
        }
        _ => true,
    };
    let entries = WalkDir::new(folder).follow_links(true).sort_by(natural_order).into_iter();
    entries.filter_entry(is_included).filter_map(|entry| match entry {
        Ok(entry) if entry.file_type().is_dir() || !is_media(entry.path()) => None,
        Ok(entry) => Some(Ok(entry.into_path())),
        // A loop of links has no I/O error. It is ignored, because its files are found anyway.
        Err(error) => Some(Err(anyhow!("cannot read {}: {}", error.path()?.display(), error.io_error()?))),
    })
}

/// Sorts track 2 before track 10. Case matters only between names that are otherwise equal.
fn natural_order(first: &DirEntry, second: &DirEntry) -> Ordering {
    let lowercase = |entry: &DirEntry| entry.file_name().to_string_lossy().to_ascii_lowercase();
    alphanumeric_sort::compare_str(lowercase(first), lowercase(second))
        .then(first.file_name().cmp(second.file_name()))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_folder_gives_its_media_files_in_natural_order_and_nothing_else() {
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
