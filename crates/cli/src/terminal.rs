//! Warnings and progress bars, which go to standard error.

use std::fmt::Display;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use stereofield_files::Progress;
use stereofield_files::batch::Event;

pub fn warn(warnings: impl IntoIterator<Item = impl Display>) {
    for warning in warnings {
        eprintln!("stereofield: warning: {warning}");
    }
}

/// Returns a bar that is drawn only on a terminal, and is erased when it is dropped.
fn progress_bar() -> Result<ProgressBar> {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}")?;
    Ok(ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear))
}

/// Returns a callback that shows the position within one file.
pub fn file_progress() -> Result<impl FnMut(Progress)> {
    let bar = progress_bar()?;
    Ok(move |Progress { position, duration }| {
        if let Some(duration) = duration {
            bar.set_length(duration.as_millis() as u64);
        }
        bar.set_position(position.as_millis() as u64);
        bar.set_message(format!("{}:{:02}", position.as_secs() / 60, position.as_secs() % 60));
    })
}

/// Returns a callback that shows a batch's progress and warnings.
pub fn batch_progress() -> Result<impl Fn(Event)> {
    const STEPS: u64 = 10_000;
    let bar = progress_bar()?;
    bar.set_length(STEPS);
    Ok(move |event: Event| match event {
        Event::Progress { files, total } => {
            bar.set_position((files / total as f64 * STEPS as f64) as u64);
            bar.set_message(format!("{total} files"));
        }
        Event::Warning { input, text } => bar.suspend(|| warn([format!("{}: {text}", input.display())])),
        Event::Finished { .. } => {}
    })
}
