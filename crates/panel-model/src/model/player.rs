//! Handles the messages about the list of files, and about playing them in turn.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use stereofield_files::Progress;

use super::state::{Model, Playback};
use crate::edit::Edit;
use crate::message::{Action, Task, Work};
use crate::playlist::{FileDetails, Repeat, SearchResult};
use crate::text::{for_display, tr};

/// Up to this far into a song, Previous goes to the song before it.
const SONG_START: Duration = Duration::from_secs(3);

/// The limit on the errors in the banner. More would push the pages out of the window.
const MAX_ERRORS: usize = 3;

impl Model {
    /// Adds files to the list, and plays the first of them unless a song is under way.
    pub(super) fn add_files(&mut self, SearchResult { files, mut errors }: SearchResult) {
        errors.extend(self.playlist.add(&files));
        let is_idle = self.playback.as_ref().is_none_or(|playback| playback.has_list_ended);
        if let Some(first) = files.first().filter(|_| is_idle) {
            self.play(first.clone());
        }
        errors.truncate(MAX_ERRORS);
        self.notice = (!errors.is_empty()).then(|| errors.join("\n"));
    }

    pub(super) fn remove_file(&mut self, path: &Path) {
        if let Some(is_paused) = self.playback_of(path).map(|playback| playback.is_paused) {
            match self.playlist.after(path, false) {
                Some(next) => {
                    self.play(next);
                    self.pause(is_paused);
                }
                None => self.end_list_before(path),
            }
        }
        self.playlist.entries.retain(|entry| entry.path != path);
    }

    pub(super) fn clear_files(&mut self) {
        let undo = Action::RestoreFiles(self.playlist.entries.clone());
        self.playlist.entries.clear();
        self.close_file();
        self.tasks.push(Task::OfferUndo { text: tr("The list was cleared"), undo });
    }

    pub(super) fn forget_file_chain(&mut self) {
        self.file_effects = None;
        self.file_profile = None;
    }

    pub(super) fn play(&mut self, path: PathBuf) {
        let Some(entry) = self.playlist.find(&path) else { return };
        entry.has_failed = false;
        let open = Work::Open(path.clone(), entry.track.clone());
        self.start(open);
        let was_playing = self.playback.is_some();
        self.playback = Some(Playback { path, is_on: !was_playing || self.is_on(), ..Playback::default() });
        if !was_playing {
            self.chain = self.file_chain();
            self.on_source_change();
        }
        self.update_player();
    }

    /// Returns whether there is a next file.
    pub(super) fn play_next(&mut self) -> bool {
        let wraps = self.repeat == Repeat::List;
        let next = self.playback.as_ref().and_then(|playback| self.playlist.after(&playback.path, wraps));
        next.map(|next| self.play(next)).is_some()
    }

    pub(super) fn play_previous(&mut self) {
        let Some(playback) = &self.playback else { return };
        match self.playlist.before(&playback.path).filter(|_| playback.progress.position < SONG_START) {
            Some(previous) => self.play(previous),
            None => self.seek(Duration::ZERO),
        }
    }

    pub(super) fn set_song_key(&mut self, semitones: f64) -> Result<()> {
        // This fails if the chain has no room for another effect.
        Edit::SetKey(semitones).apply(&self.chain)?;
        if let Some(entry) = self.playback.as_ref().and_then(|playback| self.playlist.find(&playback.path)) {
            entry.semitones = Some(semitones);
        }
        self.update_player();
        Ok(())
    }

    pub(super) fn set_track(&mut self, index: usize) {
        if let Some(entry) = self.playback.as_ref().and_then(|playback| self.playlist.find(&playback.path)) {
            entry.track = Some((index + 1).to_string());
            let path = entry.path.clone();
            self.play(path);
        }
    }

    pub(super) fn close_file(&mut self) {
        if self.playback.take().is_some() {
            self.start(Work::Close);
            self.show_system_chain();
            self.on_source_change();
        }
    }

    /// Handles a change between the system's sound and a file. A pending undo was meant for the other one.
    fn on_source_change(&mut self) {
        self.tasks.push(Task::WithdrawUndo);
        self.update_monitor();
    }

    pub(super) fn pause(&mut self, is_paused: bool) {
        if let Some(playback) = &mut self.playback {
            playback.is_paused = is_paused;
            playback.has_list_ended &= is_paused;
            self.start(Work::Pause(is_paused));
        }
    }

    pub(super) fn seek(&mut self, position: Duration) {
        // The slider must not jump back while the player is seeking.
        if let Some(playback) = &mut self.playback {
            playback.progress.position = position;
        }
        self.start(Work::Seek(position));
    }

    pub(super) fn on_playback_progress(&mut self, progress: Progress, notices: &[String]) {
        if let Some(playback) = &mut self.playback {
            playback.progress = progress;
            playback.notices = notices.iter().map(|notice| for_display(notice)).collect();
        }
    }

    /// Returns the playback, unless a message about `path` is out of date.
    fn playback_of(&mut self, path: &Path) -> Option<&mut Playback> {
        self.playback.as_mut().filter(|playback| playback.path == path)
    }

    pub(super) fn on_opened(&mut self, path: &Path, details: FileDetails) {
        if let Some(playback) = self.playback_of(path) {
            playback.details = details;
        }
    }

    pub(super) fn on_playback_end(&mut self, path: &Path) {
        if self.playback_of(path).is_none() {
            return;
        }
        if self.repeat == Repeat::Song {
            self.seek(Duration::ZERO);
        } else if !self.play_next() {
            self.end_list();
            self.seek(Duration::ZERO);
        }
    }

    /// Pauses. The song stays open, so that the window does not change to the system's sound and chain by itself.
    fn end_list(&mut self) {
        self.pause(true);
        self.playback.iter_mut().for_each(|playback| playback.has_list_ended = true);
    }

    /// Ends the list on the song before one that cannot stay open.
    fn end_list_before(&mut self, path: &Path) {
        let Some(previous) = self.playlist.before(path) else { return self.close_file() };
        self.play(previous);
        self.end_list();
    }

    pub(super) fn on_playback_failure(&mut self, path: &Path, reason: String) {
        if self.playback_of(path).is_none() {
            return;
        }
        if let Some(entry) = self.playlist.find(path) {
            entry.has_failed = true;
            entry.track = None;
        }
        if !self.play_next() {
            self.end_list_before(path);
        }
        let earlier = self.notice.iter().flat_map(|notice| notice.lines()).take(MAX_ERRORS - 1);
        self.notice = Some(Vec::from_iter(earlier.chain([&*reason])).join("\n"));
    }
}
