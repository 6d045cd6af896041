//! Runs `batch`, and shows its progress and its result.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use stereofield_chain::Chain;
use stereofield_files::Options;
use stereofield_files::batch::{self, Event};

use crate::terminal::{progress_bar, warn};

const STEPS: u64 = 10_000;

pub fn run(inputs: &[PathBuf], into: &Path, chain: &Chain, options: &Options) -> Result<String> {
    let bar = progress_bar()?;
    bar.set_length(STEPS);
    let report = batch::run(inputs, into, chain, options, |event| match event {
        Event::Progress { files, total } => {
            bar.set_position((files / total as f64 * STEPS as f64) as u64);
            bar.set_message(format!("{total} files"));
        }
        Event::Warning { input, text } => {
            bar.suspend(|| warn([format!("{}: {text}", input.display())]));
        }
        Event::Finished { .. } => {}
    })?;
    drop(bar);

    for error in &report.failures {
        eprintln!("stereofield: {error:#}");
    }
    let counts = format!("{} processed, {} skipped as finished", report.processed, report.skipped);
    ensure!(report.failures.is_empty(), "{counts}, {} failed", report.failures.len());
    Ok(counts + "\n")
}
