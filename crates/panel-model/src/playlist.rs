//! The files on the Files page.

use std::path::{Path, PathBuf};

use stereofield_files::{batch, is_media};

use crate::words::{file_name, fill};

/// Each file has a row of widgets, so a whole library would slow the window down.
const MAX_FILES: usize = 500;

/// The songs and films among what the user has dropped or chosen.
#[derive(Default)]
pub struct Findings {
    /// At most one more than the list holds, which shows that there are too many.
    pub files: Vec<PathBuf>,
    /// Why something was left out.
    pub refusals: Vec<String>,
}

impl Findings {
    /// This reads the disk, and may take long.
    pub fn among(paths: Vec<PathBuf>) -> Self {
        let (mut findings, mut strays) = (Self::default(), Vec::new());
        for path in paths {
            let room = MAX_FILES + 1 - findings.files.len();
            if room == 0 {
                break;
            } else if path.is_dir() {
                findings.add_folder(&path, room);
            } else if is_media(&path) || !path.exists() {
                // The player says why a file cannot be read.
                findings.files.push(path);
            } else {
                strays.push(file_name(&path));
            }
        }
        findings.refusals.extend(match &strays[..] {
            [] => None,
            [name] => Some(fill("“{0}” is not a song or a film.", &[name])),
            [name, ..] => Some(fill("“{0}” and others are not songs or films.", &[name])),
        });
        findings
    }

    fn add_folder(&mut self, folder: &Path, room: usize) {
        let earlier = self.files.len() + self.refusals.len();
        let mut note = |error: anyhow::Error| self.refusals.push(format!("{error:#}"));
        self.files
            .extend(batch::originals(folder).filter_map(|found| found.map_err(&mut note).ok()).take(room));
        if self.files.len() + self.refusals.len() == earlier {
            self.refusals.push(fill("There is no song or film in “{0}”.", &[&file_name(folder)]));
        }
    }
}

#[derive(Clone, PartialEq)]
pub struct Entry {
    pub path: PathBuf,
    /// Lines that say how its last export went.
    pub notes: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Playlist {
    pub entries: Vec<Entry>,
}

impl Playlist {
    /// Each file is listed once. Returns a refusal if they do not all fit.
    pub fn add(&mut self, paths: &[PathBuf]) -> Option<String> {
        for path in paths {
            if self.find(path).is_some() {
                continue;
            }
            if self.entries.len() == MAX_FILES {
                return Some(fill(
                    "The list is full at {0} files. The command “stereofield batch” takes a whole library.",
                    &[&MAX_FILES.to_string()],
                ));
            }
            self.entries.push(Entry { path: path.clone(), notes: Vec::new() });
        }
        None
    }

    pub fn find(&mut self, path: &Path) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.path == path)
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
        let (mut list, paths) =
            (Playlist::default(), Vec::from_iter((0..=MAX_FILES).map(|n| n.to_string().into())));
        assert_eq!([list.add(&paths[..2]), list.add(&paths[..MAX_FILES])], [None, None]);
        assert!(list.add(&paths).unwrap().contains("full"));
        assert_eq!(list.paths(), paths[..MAX_FILES]);
    }

    #[test]
    fn what_is_no_song_or_film_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::create_dir(at("empty")).unwrap();
        ["a.flac", "a.txt"].iter().for_each(|name| fs::write(at(name), "content").unwrap());
        let findings = Findings::among(vec![folder.path().into(), at("empty"), at("a.txt")]);
        assert_eq!(findings.files, [at("a.flac")]);
        assert_eq!(
            findings.refusals,
            ["There is no song or film in “empty”.", "“a.txt” is not a song or a film."]
        );
    }
}
