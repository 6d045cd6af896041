//! Finds the songs and films among what the user has dropped or chosen.

use std::fs;
use std::path::{Path, PathBuf};

use crate::content::Content;
use crate::export::is_export;
use crate::words::{file_name, fill};

/// Each file has a row of widgets, so a whole library would slow the window down.
pub const MOST_FILES: usize = 500;

#[derive(Default)]
pub struct Findings {
    /// At most one more than [`MOST_FILES`], which shows that there are too many.
    pub files: Vec<PathBuf>,
    /// Why something was left out.
    pub refusals: Vec<String>,
}

/// This reads the disk, and may take long.
pub fn search(paths: Vec<PathBuf>) -> Findings {
    let (mut findings, mut strays) = (Findings::default(), Vec::new());
    for path in paths {
        if path.is_dir() {
            let earlier = findings.files.len() + findings.refusals.len();
            findings.add_folder(&path);
            if findings.files.len() + findings.refusals.len() == earlier && !findings.is_full() {
                findings.refusals.push(fill("There is no song or film in “{0}”.", &[&file_name(&path)]));
            }
        } else if Content::of(&path) == Content::TextOrPicture {
            strays.push(file_name(&path));
        } else if !findings.is_full() {
            // The player knows more formats than the desktop, and says why if it fails.
            findings.files.push(path);
        }
    }
    findings.refusals.extend(match &strays[..] {
        [] => None,
        [name] => Some(fill("“{0}” is not a song or a film.", &[name])),
        [name, ..] => Some(fill("“{0}” and others are not songs or films.", &[name])),
    });
    findings
}

impl Findings {
    fn is_full(&self) -> bool {
        self.files.len() > MOST_FILES
    }

    fn add_folder(&mut self, folder: &Path) {
        let mut paths = match fs::read_dir(folder) {
            Ok(entries) => Vec::from_iter(entries.flatten().map(|entry| entry.path())),
            Err(error) => {
                return self
                    .refusals
                    .push(fill("Cannot read “{0}”: {1}", &[&file_name(folder), &error.to_string()]));
            }
        };
        paths.retain(|path| !file_name(path).starts_with('.'));
        // As a file manager sorts them, with track 2 before track 10.
        paths.sort_by_cached_key(|path| gtk::glib::FilenameCollationKey::from(file_name(path)));
        for path in paths {
            if self.is_full() {
                return;
            }
            // A link could lead in a circle.
            if path.is_dir() && !path.is_symlink() {
                self.add_folder(&path);
            } else if !is_export(&path) && matches!(Content::of(&path), Content::Sound | Content::Film) {
                self.files.push(path);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_gives_its_songs_and_films_in_order_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        ["disc", "empty"].iter().for_each(|name| fs::create_dir(at(name)).unwrap());
        for name in
            ["b.mp3", "a.flac", "disc/c.mkv", "a-stereofield.flac", "._a.flac", "a.m3u", "a.png", "a.txt"]
        {
            fs::write(at(name), "content").unwrap();
        }
        std::os::unix::fs::symlink(folder.path(), at("disc/circle")).unwrap();
        let findings = search(vec![folder.path().into(), at("empty"), at("a.txt")]);
        assert_eq!(findings.files, ["a.flac", "b.mp3", "disc/c.mkv"].map(at));
        assert_eq!(
            findings.refusals,
            ["There is no song or film in “empty”.", "“a.txt” is not a song or a film."]
        );
    }
}
