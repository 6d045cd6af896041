//! What to do about a pipeline that neither gives sound nor reports an error.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

/// In GStreamer 1.22 `aiffparse` and libav's demuxers lose a race in some starts, and just wait.
/// The gaps grow, so that a start that is only slow gets its time.
const RESTART_SECONDS: [u64; 3] = [1, 3, 7];
/// Some demuxers never end on a damaged file.
const MOST_SECONDS: u64 = 30;
/// More than this between two looks means that the whole process was stopped, as by Ctrl-Z.
const LONGEST_STEP: Duration = Duration::from_millis(500);

/// Replace it with a new one whenever the pipeline moves.
#[derive(Default)]
pub(crate) struct Stall {
    length: Duration,
    last_look: Option<Instant>,
}

impl Stall {
    /// Notes that nothing has come by `now`. Returns whether a pipeline that has never moved should start anew.
    pub fn is_time_to_restart(&mut self, now: Instant) -> Result<bool> {
        let before = self.length.as_secs();
        self.length +=
            self.last_look.replace(now).map_or(Duration::ZERO, |last| now - last).min(LONGEST_STEP);
        let seconds = self.length.as_secs();
        ensure!(
            seconds < MOST_SECONDS,
            "GStreamer has stalled on it for {MOST_SECONDS} seconds; it may be damaged"
        );
        Ok(seconds > before && RESTART_SECONDS.contains(&seconds))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn restarts_three_times_and_gives_up_at_any_pace_of_looking() {
        for step in [20, 100, 250] {
            let (mut stall, start) = (Stall::default(), Instant::now());
            let mut look = |millis| stall.is_time_to_restart(start + Duration::from_millis(millis));
            let restarts = Vec::from_iter((0..30_000).step_by(step).filter(|&millis| look(millis).unwrap()));
            assert_eq!(restarts, [1000, 3000, 7000]);
            assert!(look(30_000).unwrap_err().to_string().contains("stalled on it for 30 seconds"));
        }
    }

    #[test]
    fn a_stopped_process_has_not_stalled() {
        let (mut stall, start) = (Stall::default(), Instant::now());
        assert!(!stall.is_time_to_restart(start).unwrap());
        assert!(!stall.is_time_to_restart(start + Duration::from_secs(3600)).unwrap());
    }
}
