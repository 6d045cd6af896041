//! Warnings and progress bars, which go to standard error.

use std::fmt::Display;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use stereofield_files::Progress;

pub fn warn(warnings: impl IntoIterator<Item = impl Display>) {
    for warning in warnings {
        eprintln!("stereofield: warning: {warning}");
    }
}

/// Returns a bar that is drawn only on a terminal, and is erased when it is dropped.
pub fn progress_bar() -> Result<ProgressBar> {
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
