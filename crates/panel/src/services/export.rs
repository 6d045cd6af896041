//! Writes files with the effects applied, on a thread of its own.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread::{self, JoinHandle};

use stereofield_chain::Chain;
use stereofield_files::{Options, batch};
use stereofield_os::interrupt::Interrupt;
use stereofield_panel_model::{Event, Target};

use crate::channel::Sender;

pub struct Export {
    interrupt: Interrupt,
    thread: JoinHandle<()>,
}

impl Export {
    pub fn start(files: Vec<PathBuf>, chain: Chain, target: Target, sender: Sender) -> Self {
        let interrupt = Interrupt::default();
        let stop = interrupt.clone();
        let thread =
            thread::spawn(move || {
                let options = Options { format: target.extension.map(str::to_owned), ..Options::default() };
                let told_percent = AtomicU32::new(0);
                // Each file's outcome has been told by then.
                let _ = batch::export(&files, target.folder.as_deref(), &chain, &options, &stop, |event| {
                    match event {
                        batch::Event::Progress { files, total } => {
                            let percent = (100.0 * files / total as f64) as u32;
                            if told_percent.swap(percent, Relaxed) != percent {
                                sender.send(Event::Exporting(f64::from(percent) / 100.0));
                            }
                        }
                        batch::Event::Warning { input, text } => {
                            sender.send(Event::ExportWarning { input: input.into(), text: text.into() })
                        }
                        batch::Event::Finished { input, result } => {
                            let result = result.map(PathBuf::from).map_err(|error| format!("{error:#}"));
                            sender.send(Event::Exported { input: input.into(), result });
                        }
                    }
                });
                sender.send(Event::ExportEnded);
            });
        Self { interrupt, thread }
    }

    pub fn stop(&self) {
        self.interrupt.raise();
    }

    /// Waits until the files in progress have been cleared away.
    pub fn finish(self) {
        self.stop();
        let _ = self.thread.join();
    }
}
