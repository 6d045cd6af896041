//! What a piece of work tells its caller.

use std::fmt;
use std::time::Duration;

use stereofield_os::interrupt::Interrupt;

#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub position: Duration,
    pub duration: Option<Duration>,
}

pub struct Outcome {
    pub warnings: Vec<String>,
}

/// The error after Ctrl-C.
#[derive(Debug)]
pub struct Interrupted;

impl fmt::Display for Interrupted {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("interrupted")
    }
}

/// Ctrl-C also reaches the programs around us, whose end is then no fault.
pub(crate) fn unless_interrupted(error: anyhow::Error, interrupt: &Interrupt) -> anyhow::Error {
    if interrupt.happened() { anyhow::Error::msg(Interrupted) } else { error }
}

/// An error that is the output's fault, and not the input's.
#[derive(Debug)]
pub(crate) struct Unwritable(pub String);

impl fmt::Display for Unwritable {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Unwritable {}
