//! Listing, playing and exporting files.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use stereofield_files::Progress;

use super::Model;
use crate::playlist::Findings;
use crate::words::{file_name, fill, sentence, tr, with_titles};
use crate::{Target, Task, Work};

/// More would push the pages out of the window.
const MAX_REFUSALS: usize = 3;

pub struct Playback {
    pub path: PathBuf,
    /// Whether the effects are heard.
    pub is_on: bool,
    pub is_paused: bool,
    pub progress: Progress,
    /// What the chain does to the file's channels, if that might surprise.
    pub(super) notices: Vec<String>,
}

pub(super) struct Export {
    /// Of all the work, what is done.
    pub share: f64,
    written: usize,
    total: usize,
}

impl Model {
    /// Plays the first of them.
    pub(super) fn add_files(&mut self, Findings { files, mut refusals }: Findings) {
        refusals.extend(self.playlist.add(&files));
        files.into_iter().take(1).for_each(|first| self.play(first));
        refusals.truncate(MAX_REFUSALS);
        self.notice = (!refusals.is_empty()).then(|| refusals.join("\n"));
    }

    pub(super) fn remove_files(&mut self, goes: impl Fn(&Path) -> bool) {
        self.playlist.entries.retain(|entry| !goes(&entry.path));
        if self.playback.as_ref().is_some_and(|playback| goes(&playback.path)) {
            self.close_file();
        }
    }

    pub(super) fn play(&mut self, path: PathBuf) {
        if self.playlist.find(&path).is_none() {
            return;
        }
        self.start(Work::Open(path.clone()));
        let playback = Playback {
            path,
            is_on: true,
            is_paused: false,
            progress: Progress::default(),
            notices: Vec::new(),
        };
        if self.playback.replace(playback).is_none() {
            self.chain = self.chain_or_first();
            self.steer_something_else();
        }
        self.play_through_chain();
    }

    pub(super) fn close_file(&mut self) {
        if self.playback.take().is_some() {
            self.start(Work::Close);
            self.show_system_chain();
            self.steer_something_else();
        }
    }

    /// An undo was meant for what was steered before.
    fn steer_something_else(&mut self) {
        self.tasks.push(Task::WithdrawUndo);
        self.listen();
    }

    pub(super) fn play_through_chain(&mut self) {
        self.start(Work::PlayThrough { chain: self.chain.clone(), is_on: self.is_on() });
    }

    pub(super) fn pause(&mut self, is_paused: bool) {
        if let Some(playback) = &mut self.playback {
            playback.is_paused = is_paused;
            self.start(Work::Pause(is_paused));
        }
    }

    pub(super) fn seek(&mut self, position: Duration) {
        // The slider must not spring back while the player is on its way.
        self.playback.iter_mut().for_each(|playback| playback.progress.position = position);
        self.start(Work::Seek(position));
    }

    pub(super) fn take_progress(&mut self, progress: Progress, notices: &[String]) {
        if let Some(playback) = &mut self.playback {
            playback.progress = progress;
            playback.notices = notices.iter().map(|notice| sentence(&with_titles(notice))).collect();
        }
    }

    pub(super) fn take_playing_failure(&mut self, path: &Path, reason: String) {
        if self.playback.as_ref().is_some_and(|playback| playback.path == path) {
            self.close_file();
            self.notice = Some(
                self.notice.take().map_or_else(|| reason.clone(), |earlier| format!("{earlier}\n{reason}")),
            );
        }
    }

    pub(super) fn start_export(&mut self, target: Target) -> Result<()> {
        if self.export.is_none() {
            ensure!(!self.chain.is_empty(), tr("Choose an effect on the Listen page first."));
            self.chain.check()?;
            self.playlist.entries.iter_mut().for_each(|entry| entry.notes.clear());
            let files = self.playlist.paths();
            self.export = Some(Export { share: 0.0, written: 0, total: files.len() });
            self.start(Work::Export { files, chain: self.chain.clone(), target });
        }
        Ok(())
    }

    pub(super) fn take_export_warning(&mut self, input: &Path, text: &str) {
        self.playlist
            .find(input)
            .into_iter()
            .for_each(|entry| entry.notes.push(sentence(&with_titles(text))));
    }

    pub(super) fn take_exported(&mut self, input: &Path, result: Result<PathBuf, String>) {
        self.export.iter_mut().for_each(|export| export.written += usize::from(result.is_ok()));
        let note = match result {
            Ok(output) => fill("Exported as {0}", &[&file_name(&output)]),
            Err(reason) => fill("Not exported: {0}", &[&reason]),
        };
        if let Some(entry) = self.playlist.find(input) {
            entry.notes.insert(0, note);
        }
    }

    pub(super) fn end_export(&mut self) {
        if let Some(Export { written, total, .. }) = self.export.take() {
            let counts = [written, total].map(|count| count.to_string());
            self.tasks.push(Task::Toast(fill("Files exported: {0} of {1}", &[&counts[0], &counts[1]])));
        }
    }
}
