//! Writes files with the effects applied, on a thread of its own.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{self, JoinHandle};

use stereofield_chain::Chain;
use stereofield_files::{Progress, process};

use crate::action::{Action, post};
use crate::process::interrupt_processing;

#[derive(Clone, Default)]
pub struct Target {
    /// `None` for the folder of each original.
    pub folder: Option<PathBuf>,
    /// `None` for the format of each original.
    pub extension: Option<&'static str>,
}

impl Target {
    /// A name that no file has, so that nothing is overwritten.
    fn free_name(&self, input: &Path) -> PathBuf {
        let folder = self.folder.as_deref().or(input.parent()).unwrap_or(Path::new(""));
        let extension = self.extension.map(AsRef::as_ref).or(input.extension()).unwrap_or("flac".as_ref());
        let names = (1..).map(|number| {
            let mut name = OsString::from(input.file_stem().unwrap_or_default());
            name.push(if number == 1 {
                "-stereofield.".to_owned()
            } else {
                format!("-stereofield-{number}.")
            });
            name.push(extension);
            folder.join(name)
        });
        names.into_iter().find(|path| path.symlink_metadata().is_err()).unwrap_or_default()
    }
}

pub enum Event {
    /// The share of all the work that is done.
    Progress(f64),
    /// The file that was written and the warnings about it, or why there is none.
    File {
        input: PathBuf,
        outcome: Result<(PathBuf, Vec<String>), String>,
    },
    End {
        written: usize,
    },
}

pub struct Export {
    is_stopped: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

impl Export {
    pub fn start(inputs: Vec<PathBuf>, chain: Chain, target: Target) -> Self {
        let is_stopped = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&is_stopped);
        Self { is_stopped, thread: thread::spawn(move || write_all(&inputs, &chain, &target, &flag)) }
    }

    pub fn stop(&self) {
        self.is_stopped.store(true, SeqCst);
        interrupt_processing();
    }

    /// Waits until the file in progress has been cleared away.
    pub fn finish(self) {
        self.stop();
        self.join();
    }

    pub fn join(self) {
        let _ = self.thread.join();
    }
}

fn write_all(inputs: &[PathBuf], chain: &Chain, target: &Target, is_stopped: &AtomicBool) {
    let (mut written, mut has_interrupted) = (0, false);
    for (done, input) in inputs.iter().enumerate().take_while(|_| !is_stopped.load(SeqCst)) {
        let output = target.free_name(input);
        let outcome = process(input, &output, chain, |Progress { position, duration, .. }| {
            // The first interrupt may have come before this file was ready for it.
            if is_stopped.load(SeqCst) && !std::mem::replace(&mut has_interrupted, true) {
                interrupt_processing();
            }
            let share = duration.map_or(0.0, |duration| position.div_duration_f64(duration).min(1.0));
            post(Action::Exported(Event::Progress((done as f64 + share) / inputs.len() as f64)));
        });
        written += usize::from(outcome.is_ok());
        if outcome.is_ok() || !is_stopped.load(SeqCst) {
            let outcome =
                outcome.map(|outcome| (output, outcome.warnings)).map_err(|error| format!("{error:#}"));
            post(Action::Exported(Event::File { input: input.clone(), outcome }));
        }
    }
    post(Action::Exported(Event::End { written }));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_export_never_takes_the_name_of_a_file_that_is_there() {
        let folder = tempfile::tempdir().unwrap();
        let input = folder.path().join("a.b.wav");
        std::fs::write(folder.path().join("a.b-stereofield.wav"), "").unwrap();
        assert_eq!(Target::default().free_name(&input), folder.path().join("a.b-stereofield-2.wav"));
        let elsewhere = Target { folder: Some(folder.path().join("out")), extension: Some("flac") };
        assert_eq!(elsewhere.free_name(&input), folder.path().join("out/a.b-stereofield.flac"));
    }
}
