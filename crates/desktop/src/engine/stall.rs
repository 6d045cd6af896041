//! Detects a filter that PipeWire reports as running but never schedules, as 1.4 does now and then when one starts.
//!
//! Such a filter would silence every program that plays to it. The check is made once at each start, so nothing polls.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// This spans several of the longest usual cycles.
const TIMEOUT: Duration = Duration::from_millis(800);

#[derive(Default)]
pub(super) struct StallDetector {
    /// The real-time thread sets this in each cycle.
    pub has_run: Arc<AtomicBool>,
    running_since: Option<Instant>,
}

impl StallDetector {
    /// Returns whether the filter has been running without a cycle for too long.
    /// Call it after each event, and at the [deadline](Self::deadline).
    pub fn has_stalled(&mut self, is_running: bool, now: Instant) -> bool {
        if !is_running {
            self.has_run.store(false, Relaxed);
        }
        self.running_since = is_running.then(|| self.running_since.unwrap_or(now));
        self.deadline().is_some_and(|deadline| deadline <= now)
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.running_since.filter(|_| !self.has_run.load(Relaxed)).map(|since| since + TIMEOUT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_start_without_a_cycle_is_a_stall() {
        let mut stall_detector = StallDetector::default();
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        assert!(!stall_detector.has_stalled(false, at(0)) && !stall_detector.has_stalled(true, at(5)));
        stall_detector.has_run.store(true, Relaxed);
        assert!(!stall_detector.has_stalled(true, at(9)) && stall_detector.deadline().is_none());
        assert!(!stall_detector.has_stalled(false, at(10)) && !stall_detector.has_stalled(true, at(11)));
        assert!(stall_detector.has_stalled(true, at(12)));
    }
}
