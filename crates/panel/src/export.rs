//! Writes files with the effects applied, on a thread of its own.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use stereofield_chain::Chain;
use stereofield_chain::interrupt::Interrupt;
use stereofield_files::{Progress, extension_like, process};

use crate::action::{Action, post};

const SUFFIX: &str = "-stereofield";

/// Whether a file has a name that an export would give it.
pub fn is_export(path: &Path) -> bool {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    stem.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-').ends_with(SUFFIX)
}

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
        let extension = self.extension.map_or_else(|| extension_like(input), AsRef::as_ref);
        let names = (1..).map(|number| {
            let mut name = OsString::from(input.file_stem().unwrap_or_default());
            name.push(if number == 1 { format!("{SUFFIX}.") } else { format!("{SUFFIX}-{number}.") });
            name.push(extension);
            folder.join(name)
        });
        names.into_iter().find(|path| path.symlink_metadata().is_err()).unwrap_or_default()
    }
}

pub enum Outcome {
    Written { output: PathBuf, warnings: Vec<String> },
    Failed(String),
}

pub enum Event {
    /// The share of all the work that is done.
    Progress(f64),
    File {
        input: PathBuf,
        outcome: Outcome,
    },
    End {
        written: usize,
        total: usize,
    },
}

pub struct Export {
    interrupt: Interrupt,
    thread: JoinHandle<()>,
}

impl Export {
    pub fn start(inputs: Vec<PathBuf>, chain: Chain, target: Target) -> Self {
        let interrupt = Interrupt::default();
        Self {
            interrupt: interrupt.clone(),
            thread: thread::spawn(move || write_all(&inputs, &chain, &target, &interrupt)),
        }
    }

    pub fn stop(&self) {
        self.interrupt.raise();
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

fn write_all(inputs: &[PathBuf], chain: &Chain, target: &Target, interrupt: &Interrupt) {
    let mut written = 0;
    for (done, input) in inputs.iter().enumerate().take_while(|_| !interrupt.happened()) {
        let output = target.free_name(input);
        let outcome = process(input, &output, chain, interrupt, |Progress { position, duration, .. }| {
            let duration = duration.filter(|duration| !duration.is_zero());
            let share = duration.map_or(0.0, |duration| position.div_duration_f64(duration).min(1.0));
            post(Action::Exported(Event::Progress((done as f64 + share) / inputs.len() as f64)));
        });
        written += usize::from(outcome.is_ok());
        let outcome = match outcome {
            Ok(outcome) => Outcome::Written { output, warnings: outcome.warnings },
            Err(_) if interrupt.happened() => break,
            Err(error) => Outcome::Failed(format!("{error:#}")),
        };
        post(Action::Exported(Event::File { input: input.clone(), outcome }));
        post(Action::Exported(Event::Progress((done + 1) as f64 / inputs.len() as f64)));
    }
    post(Action::Exported(Event::End { written, total: inputs.len() }));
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
