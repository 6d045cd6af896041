//! The files on the Files page.

use std::path::{Path, PathBuf};

use stereofield_desktop::printable;
use stereofield_files::{Details, batch, is_media, m3u};

use crate::lyrics::Lyrics;
use crate::text::{file_name, tr_format};

/// The limit on the list's length. Each file has a row of widgets, so a whole library would slow the window down.
const MAX_FILES: usize = 500;
const MAX_TRACK_LETTERS: usize = 40;

/// The songs and films that were found in the paths that the user dropped or chose.
#[derive(Default)]
pub struct SearchResult {
    /// The files, of which there is at most one more than the list holds, so that an overflow can be reported.
    pub files: Vec<PathBuf>,
    /// The reasons why paths were left out.
    pub errors: Vec<String>,
}

impl SearchResult {
    /// Searches files and folders. This reads the disk, and may take a long time.
    pub fn search(paths: Vec<PathBuf>) -> Self {
        let mut result = Self::default();
        let mut other_files = Vec::new();
        for path in paths {
            let max_files = MAX_FILES + 1 - result.files.len();
            if max_files == 0 {
                break;
            } else if path.is_dir() {
                result.add_folder(&path, max_files);
            } else if m3u::is_list(&path) {
                result.add_list(&path, max_files);
            } else if is_media(&path) || !path.exists() {
                // A missing file is listed too, so that the player reports why it cannot be read.
                result.files.push(path);
            } else {
                other_files.push(file_name(&path));
            }
        }
        result.errors.extend(match &other_files[..] {
            [] => None,
            [name] => Some(tr_format("“{0}” is not a song or a film.", &[name])),
            [name, ..] => Some(tr_format("“{0}” and others are not songs or films.", &[name])),
        });
        result
    }

    fn add_folder(&mut self, folder: &Path, max_files: usize) {
        self.add_all(folder, batch::originals(folder), max_files);
    }

    fn add_list(&mut self, list: &Path, max_files: usize) {
        self.add_all(list, m3u::read(list).unwrap_or_else(|error| vec![Err(error)]).into_iter(), max_files);
    }

    fn add_all(
        &mut self,
        source: &Path,
        found: impl Iterator<Item = anyhow::Result<PathBuf>>,
        max_files: usize,
    ) {
        let earlier = self.files.len() + self.errors.len();
        let mut note = |error: anyhow::Error| self.errors.push(format!("{error:#}"));
        self.files.extend(found.filter_map(|found| found.map_err(&mut note).ok()).take(max_files));
        if self.files.len() + self.errors.len() == earlier {
            self.errors.push(tr_format("There is no song or film in “{0}”.", &[&file_name(source)]));
        }
    }
}

/// What the player has found in the file that it has opened.
#[derive(Clone, Default)]
pub struct FileDetails {
    pub lyrics: Option<Lyrics>,
    pub is_film: bool,
    /// The label of each audio track.
    pub tracks: Vec<String>,
    /// The index of the track that plays.
    pub track: usize,
}

impl From<Details> for FileDetails {
    fn from(Details { lyrics, is_film, tracks, track }: Details) -> Self {
        let label = |(number, name): (usize, String)| match &*name {
            "" => number.to_string(),
            name => {
                format!("{number}: {}", String::from_iter(printable(name).chars().take(MAX_TRACK_LETTERS)))
            }
        };
        Self {
            lyrics: Lyrics::choose(&lyrics),
            is_film,
            tracks: (1..).zip(tracks).map(label).collect(),
            track,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Repeat {
    #[default]
    Off,
    List,
    Song,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entry {
    pub path: PathBuf,
    /// The result and the warnings of the file's last export.
    pub notes: Vec<String>,
    /// The key and the audio track, if the user has chosen them for this file.
    pub(crate) semitones: Option<f64>,
    pub(crate) track: Option<String>,
    /// Whether the file could not be played, so that the queue passes over it.
    pub(crate) has_failed: bool,
}

#[derive(Default)]
pub(crate) struct Playlist {
    pub entries: Vec<Entry>,
}

impl Playlist {
    /// Appends the paths that are not listed yet. Returns a message if they do not all fit.
    pub fn add(&mut self, paths: &[PathBuf]) -> Option<String> {
        for path in paths {
            if self.find(path).is_some() {
                continue;
            }
            if self.entries.len() == MAX_FILES {
                return Some(tr_format(
                    "The list is full at {0} files. The command “stereofield batch” takes a whole library.",
                    &[&MAX_FILES.to_string()],
                ));
            }
            self.entries.push(Entry { path: path.clone(), ..Entry::default() });
        }
        None
    }

    pub fn find(&mut self, path: &Path) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.path == path)
    }

    pub fn position(&self, path: &Path) -> Option<usize> {
        self.entries.iter().position(|entry| entry.path == path)
    }

    /// Returns the next file that has not failed. With `wraps`, the search goes on from the start, as far as `path` itself.
    pub fn after(&self, path: &Path, wraps: bool) -> Option<PathBuf> {
        let (earlier, later) = self.entries.split_at(self.position(path)? + 1);
        let mut candidates = later.iter().chain(earlier.iter().filter(|_| wraps));
        candidates.find(|entry| !entry.has_failed).map(|entry| entry.path.clone())
    }

    pub fn before(&self, path: &Path) -> Option<PathBuf> {
        self.entries[..self.position(path)?]
            .iter()
            .rfind(|entry| !entry.has_failed)
            .map(|entry| entry.path.clone())
    }

    pub fn shift(&mut self, path: &Path, places: isize) {
        if let Some(index) = self.position(path) {
            let entry = self.entries.remove(index);
            self.entries.insert(index.saturating_add_signed(places).min(self.entries.len()), entry);
        }
    }

    /// Puts earlier entries back, before any that have been added since.
    pub fn restore(&mut self, mut earlier: Vec<Entry>) {
        earlier.retain(|entry| self.position(&entry.path).is_none());
        earlier.truncate(MAX_FILES - self.entries.len());
        self.entries.splice(..0, earlier);
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.entries.iter().map(|entry| entry.path.clone()).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_file_is_listed_once_and_a_full_list_says_so() {
        let mut list = Playlist::default();
        let paths = Vec::from_iter((0..=MAX_FILES).map(|n| n.to_string().into()));
        assert_eq!([list.add(&paths[..2]), list.add(&paths[..MAX_FILES])], [None, None]);
        assert!(list.add(&paths).unwrap().contains("full"));
        assert_eq!(list.paths(), paths[..MAX_FILES]);
    }

    #[test]
    fn a_path_that_holds_no_song_or_film_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::create_dir(at("empty")).unwrap();
        for name in ["a.flac", "a.txt"] {
            fs::write(at(name), "content").unwrap();
        }
        let result = SearchResult::search(vec![folder.path().into(), at("empty"), at("a.txt")]);
        assert_eq!(result.files, [at("a.flac")]);
        assert_eq!(
            result.errors,
            ["There is no song or film in “empty”.", "“a.txt” is not a song or a film."]
        );
    }
}
