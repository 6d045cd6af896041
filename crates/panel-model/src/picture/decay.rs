//! The exponential decay of the picture's running sums.

use std::time::Duration;

/// The time constant of the panorama and of the channel levels.
pub(super) const TIME_CONSTANT: Duration = Duration::from_millis(600);

/// Returns the factor by which a running sum decays in the `elapsed` time.
pub(super) fn decay(elapsed: Duration, time_constant: Duration) -> f32 {
    (-elapsed.div_duration_f32(time_constant)).exp()
}
