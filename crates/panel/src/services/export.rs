//! Exports files with the effects applied, on a background thread.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread::{self, JoinHandle};

use stereofield_chain::Chain;
use stereofield_files::{Options, batch};
use stereofield_os::interrupt::Interrupt;
use stereofield_panel_model::{Event, ExportTarget};

use crate::channel::Sender;

pub struct Export {
    interrupt: Interrupt,
    thread: JoinHandle<()>,
}

impl Export {
    pub fn start(files: Vec<PathBuf>, chain: Chain, target: ExportTarget, sender: Sender) -> Self {
        let interrupt = Interrupt::default();
        let thread_interrupt = interrupt.clone();
        let thread = thread::spawn(move || run(&files, &chain, &target, &thread_interrupt, &sender));
        Self { interrupt, thread }
    }

    pub fn stop(&self) {
        self.interrupt.raise();
    }

    /// Stops the export, and waits until its unfinished files have been removed.
    pub fn finish(self) {
        self.stop();
        let _ = self.thread.join();
    }
}

fn run(files: &[PathBuf], chain: &Chain, target: &ExportTarget, interrupt: &Interrupt, sender: &Sender) {
    let options = Options { format: target.extension.map(str::to_owned), ..Options::default() };
    let last_percent = AtomicU32::new(0);
    // The result can be ignored, because the events report the outcome of each file.
    let _ = batch::export(files, target.folder.as_deref(), chain, &options, interrupt, |event| match event {
        batch::Event::Progress { files, total } => {
            let percent = (100.0 * files / total as f64) as u32;
            if last_percent.swap(percent, Relaxed) != percent {
                sender.send(Event::ExportProgress(f64::from(percent) / 100.0));
            }
        }
        batch::Event::Warning { input, text } => {
            sender.send(Event::ExportWarning { input: input.into(), text: text.into() })
        }
        batch::Event::Finished { input, result } => {
            let result = result.map(PathBuf::from).map_err(|error| format!("{error:#}"));
            sender.send(Event::Exported { input: input.into(), result });
        }
    });
    sender.send(Event::ExportEnded);
}
