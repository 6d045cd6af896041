//! What `batch` prints.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use stereofield_chain::Chain;
use stereofield_files::Options;
use stereofield_files::batch::{self, Event};

const STEPS: u64 = 10_000;

pub fn run(inputs: &[PathBuf], into: &Path, chain: &Chain, options: &Options) -> Result<String> {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}")?;
    let bar = ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear);
    let report = batch::run(inputs, into, chain, options, |event| match event {
        Event::Progress { files, total } => {
            bar.set_position((files / total as f64 * STEPS as f64) as u64);
            bar.set_message(format!("{total} files"));
        }
        Event::Warning { input, text } => {
            bar.suspend(|| eprintln!("stereofield: warning: {}: {text}", input.display()));
        }
        Event::Finished { .. } => {}
    })?;
    drop(bar);

    report.failures.iter().for_each(|error| eprintln!("stereofield: {error:#}"));
    let counts = format!("{} processed, {} skipped as finished", report.processed, report.skipped);
    ensure!(report.failures.is_empty(), "{counts}, {} failed", report.failures.len());
    Ok(counts + "\n")
}
