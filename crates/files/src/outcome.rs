//! The progress and errors that an operation on a file reports to its caller.

use std::time::Duration;

use stereofield_os::interrupt::Interrupt;

#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub position: Duration,
    pub duration: Option<Duration>,
}

/// The error of an operation that Ctrl-C has stopped.
#[derive(Debug, thiserror::Error)]
#[error("interrupted")]
pub struct Interrupted;

/// An error whose cause lies with the output, so that its message must name the output and not the input.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct OutputError(pub String);

/// Replaces `error` by [`Interrupted`] after Ctrl-C, which also ends the other programs of a shell pipeline.
pub(crate) fn unless_interrupted(error: anyhow::Error, interrupt: &Interrupt) -> anyhow::Error {
    if interrupt.happened() { Interrupted.into() } else { error }
}
