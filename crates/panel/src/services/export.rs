//! Exports files with the effects applied, and reports the progress to the model.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use stereofield_files::{Options, batch};
use stereofield_os::interrupt::Interrupt;
use stereofield_panel_model::{ExportEvent, ExportTarget, Message};

use crate::channel::Sender;

/// Blocks until the files are written, or until it has been interrupted and has removed the unfinished ones.
pub fn run(items: &[batch::Item], target: &ExportTarget, interrupt: &Interrupt, sender: &Sender) {
    let options = Options {
        format: target.extension.map(str::to_owned),
        writes_rest: target.writes_rest,
        keeps_original: target.keeps_original,
        ..Options::default()
    };
    let send = |event| sender.send(Message::Export(event));
    let last_percent = AtomicU32::new(0);
    // The result can be ignored, because the events report the outcome of each file.
    let _ = batch::export(items, target.folder.as_deref(), &options, interrupt, |event| match event {
        batch::Event::Progress { files, total } => {
            let percent = (100.0 * files / total as f64) as u32;
            if last_percent.swap(percent, Relaxed) != percent {
                send(ExportEvent::Progress(f64::from(percent) / 100.0));
            }
        }
        batch::Event::Warning { input, text } => send(ExportEvent::Warning(input.into(), text.into())),
        batch::Event::Finished { input, result } => {
            let result = result.map(PathBuf::from).map_err(|error| format!("{error:#}"));
            send(ExportEvent::Exported(input.into(), result));
        }
    });
    send(ExportEvent::Ended);
}
