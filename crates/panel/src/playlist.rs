//! The files on the Files page.

use std::path::{Path, PathBuf};

use crate::export::Outcome;
use crate::search::MOST_FILES;
use crate::words::{file_name, fill, sentence, with_titles};

pub struct Entry {
    pub path: PathBuf,
    /// How its last export went.
    pub note: String,
}

#[derive(Default)]
pub struct Playlist {
    pub entries: Vec<Entry>,
}

impl Playlist {
    /// Each file is listed once. Returns a refusal if they do not all fit.
    pub fn add(&mut self, paths: &[PathBuf]) -> Option<String> {
        for path in paths {
            if self.position(path).is_some() {
                continue;
            }
            if self.entries.len() == MOST_FILES {
                return Some(fill(
                    "The list is full at {0} files. The command “stereofield batch” takes a whole library.",
                    &[&MOST_FILES.to_string()],
                ));
            }
            self.entries.push(Entry { path: path.clone(), note: String::new() });
        }
        None
    }

    pub fn position(&self, path: &Path) -> Option<usize> {
        self.entries.iter().position(|entry| entry.path == path)
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.entries.iter().map(|entry| entry.path.clone()).collect()
    }

    pub fn clear_notes(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.note.clear());
    }

    pub fn note_export(&mut self, input: &Path, outcome: Outcome) {
        let Some(index) = self.position(input) else { return };
        self.entries[index].note = match outcome {
            Outcome::Failed(reason) => fill("Not exported: {0}", &[&reason]),
            Outcome::Written { output, warnings } => {
                let mut lines = vec![fill("Exported as {0}", &[&file_name(&output)])];
                lines.extend(warnings.iter().map(|warning| sentence(&with_titles(warning))));
                lines.join("\n")
            }
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_listed_once_and_a_full_list_says_so() {
        let (mut list, paths) =
            (Playlist::default(), Vec::from_iter((0..=MOST_FILES).map(|n| n.to_string().into())));
        assert_eq!([list.add(&paths[..2]), list.add(&paths[..MOST_FILES])], [None, None]);
        assert!(list.add(&paths).unwrap().contains("full"));
        assert_eq!(list.paths(), paths[..MOST_FILES]);
    }
}
