//! Handles the messages about listing, playing and exporting files.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use stereofield_files::Progress;

use super::state::{Export, Model, Playback};
use crate::message::{ExportEvent, ExportTarget, Task, Work};
use crate::playlist::SearchResult;
use crate::text::{file_name, for_display, tr, tr_format};

/// The limit on the errors in the banner. More would push the pages out of the window.
const MAX_ERRORS: usize = 3;

impl Model {
    /// Adds files to the list, and plays the first of them.
    pub(super) fn add_files(&mut self, SearchResult { files, mut errors }: SearchResult) {
        errors.extend(self.playlist.add(&files));
        if let Some(first) = files.first() {
            self.play(first.clone());
        }
        errors.truncate(MAX_ERRORS);
        self.notice = (!errors.is_empty()).then(|| errors.join("\n"));
    }

    pub(super) fn remove_files(&mut self, should_remove: impl Fn(&Path) -> bool) {
        self.playlist.entries.retain(|entry| !should_remove(&entry.path));
        if self.playback.as_ref().is_some_and(|playback| should_remove(&playback.path)) {
            self.close_file();
        }
    }

    pub(super) fn play(&mut self, path: PathBuf) {
        if self.playlist.find(&path).is_none() {
            return;
        }
        self.start(Work::Open(path.clone()));
        let was_playing = self.playback.is_some();
        self.playback = Some(Playback { path, is_on: true, ..Playback::default() });
        if !was_playing {
            self.chain = self.chain_or_default();
            self.on_source_change();
        }
        self.update_player();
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

    pub(super) fn on_playback_failure(&mut self, path: &Path, reason: String) {
        if self.playback.as_ref().is_some_and(|playback| playback.path == path) {
            self.close_file();
            self.notice = Some(match &self.notice {
                Some(earlier) => format!("{earlier}\n{reason}"),
                None => reason,
            });
        }
    }

    pub(super) fn start_export(&mut self, target: ExportTarget) -> Result<()> {
        if self.export.is_some() {
            return Ok(());
        }
        ensure!(!self.chain.is_empty(), tr("Choose an effect on the Listen page first."));
        self.chain.check()?;
        for entry in &mut self.playlist.entries {
            entry.notes.clear();
        }
        let files = self.playlist.paths();
        self.export = Some(Export { progress: 0.0, files_written: 0, files_total: files.len() });
        self.start(Work::Export { files, chain: self.chain.clone(), target });
        Ok(())
    }

    pub(super) fn on_export_event(&mut self, event: ExportEvent) {
        let Some(export) = &mut self.export else { return };
        match event {
            ExportEvent::Progress(progress) => export.progress = progress,
            ExportEvent::Warning(input, text) => {
                if let Some(entry) = self.playlist.find(&input) {
                    entry.notes.push(for_display(&text));
                }
            }
            ExportEvent::Exported(input, result) => {
                export.files_written += usize::from(result.is_ok());
                let note = match result {
                    Ok(output) => tr_format("Exported as {0}", &[&file_name(&output)]),
                    Err(reason) => tr_format("Not exported: {0}", &[&reason]),
                };
                if let Some(entry) = self.playlist.find(&input) {
                    entry.notes.insert(0, note);
                }
            }
            ExportEvent::Ended => {
                let [written, total] =
                    [export.files_written, export.files_total].map(|count| count.to_string());
                self.tasks.push(Task::Toast(tr_format("Files exported: {0} of {1}", &[&written, &total])));
                self.export = None;
            }
        }
    }
}
