//! Ctrl-C and its kin as a flag, so that work in progress can be put in order first.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

/// The signals that ask a program to end.
pub const SIGNALS: [i32; 3] = [SIGINT, SIGTERM, SIGHUP];

pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn catch() -> std::io::Result<Self> {
        let flag = Arc::default();
        for signal in SIGNALS {
            signal_hook::flag::register(signal, Arc::clone(&flag))?;
        }
        // A write beyond the size limit then fails like any other, instead of ending the process.
        signal_hook::flag::register(SIGXFSZ, Arc::default())?;
        Ok(Self(flag))
    }

    pub fn happened(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
