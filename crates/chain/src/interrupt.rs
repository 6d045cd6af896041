//! Ctrl-C and its kin as a flag, so that work in progress can be put in order first.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

/// The signals that ask a program to end.
pub const SIGNALS: [i32; 3] = [SIGINT, SIGTERM, SIGHUP];

/// `nohup` starts a program with the hang-up ignored, which a handler would undo.
static IGNORES_HANG_UP: LazyLock<bool> = LazyLock::new(|| {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask =
        status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (SIGHUP - 1) & 1 == 1)
});

/// Makes a write beyond the file size limit fail like any other, instead of ending the process.
pub fn survive_size_limit() -> std::io::Result<()> {
    signal_hook::flag::register(SIGXFSZ, Arc::default()).map(drop)
}

/// The default one is raised only by [`raise`](Self::raise).
#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn catch() -> std::io::Result<Self> {
        let flag = Arc::default();
        for signal in SIGNALS.into_iter().filter(|&signal| signal != SIGHUP || !*IGNORES_HANG_UP) {
            signal_hook::flag::register(signal, Arc::clone(&flag))?;
        }
        survive_size_limit()?;
        Ok(Self(flag))
    }

    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn happened(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
