//! Tells systemd's watchdog that the engine is alive. An engine that hangs would otherwise keep its devices silent.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sd_notify::NotifyState;

use crate::server::Waker;

/// The main loop may be busy for this long, with a large file or a slow server. The sound plays on meanwhile.
const MAX_BUSY: Duration = Duration::from_secs(30);

/// The time at which the main loop last came round.
pub(super) struct Heartbeat(Arc<Mutex<Instant>>);

impl Heartbeat {
    /// Starts a thread that wakes the main loop and reports to systemd, if that has asked for it.
    pub fn start(waker: Waker) -> Self {
        let last_beat = Arc::new(Mutex::new(Instant::now()));
        if let Some(timeout) = sd_notify::watchdog_enabled() {
            let last_beat = Arc::clone(&last_beat);
            std::thread::spawn(move || {
                loop {
                    if last_beat.lock().elapsed() < MAX_BUSY {
                        // If this fails, systemd restarts the engine.
                        let _ = sd_notify::notify(&[NotifyState::Watchdog]);
                    }
                    waker.wake();
                    std::thread::sleep((timeout / 3).min(MAX_BUSY / 3));
                }
            });
        }
        Self(last_beat)
    }

    pub fn beat(&self) {
        *self.0.lock() = Instant::now();
    }
}
