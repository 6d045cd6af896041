//! Starts an export, and notes its results in the list.

use anyhow::{Result, ensure};
use stereofield_chain::Chain;
use stereofield_files::batch::Item;
use stereofield_files::stem_names;

use super::state::{Export, Model, in_its_key};
use crate::message::{ExportEvent, ExportTarget, Task, Work};
use crate::playlist::Entry;
use crate::text::{file_name, for_display, tr, tr_format, without_error_numbers};

impl Model {
    /// Returns the chain of an export. A device's output profile is left out, unless the user has chosen it for the files.
    pub(super) fn export_chain(&self) -> Chain {
        let effects = self.chain.parts().effects;
        if effects.is_empty() || self.file_profile.is_some() { self.chain.clone() } else { effects }
    }

    pub(super) fn start_export(&mut self, target: ExportTarget) -> Result<()> {
        if self.export.is_some() {
            return Ok(());
        }
        let chain = self.export_chain();
        let item = |entry: &Entry| Item {
            input: entry.path.clone(),
            chain: if target.writes_rest { chain.clone() } else { in_its_key(&chain, entry) },
            track: entry.track.clone(),
        };
        let items = Vec::from_iter(self.playlist.entries.iter().map(item));
        ensure!(
            items.iter().all(|item| !item.chain.is_empty()),
            tr("Choose an effect on the Listen page first.")
        );
        items.iter().try_for_each(|item| item.chain.check())?;
        ensure!(
            !target.writes_rest || stem_names(&chain).is_ok(),
            tr("Both parts can be exported only with an effect that just takes sound away, such as Karaoke.")
        );
        for entry in &mut self.playlist.entries {
            entry.notes.clear();
            if target.writes_rest && entry.semitones.is_some_and(|semitones| semitones != 0.0) {
                entry.notes.push(tr("Both parts are exported in the original key"));
            }
        }
        let files_total = items.len() * if target.writes_rest { 2 } else { 1 };
        self.export = Some(Export { progress: 0.0, files_written: 0, files_total });
        self.start(Work::Export { items, target });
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
                    Err(reason) => tr_format("Not exported: {0}", &[&without_error_numbers(&reason)]),
                };
                if let Some(entry) = self.playlist.find(&input).filter(|entry| !entry.notes.contains(&note)) {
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
