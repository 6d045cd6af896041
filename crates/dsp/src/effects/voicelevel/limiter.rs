//! Limits the loudness of any 400 ms, without touching the peaks of ordinary speech.
//!
//! The limiter is a token bucket. The output may always have a sustained power. Any energy beyond that comes out of a
//! budget, which quieter moments refill. So no interval holds more energy than the sustained power and one full budget
//! give. A syllable fits into the budget, whereas a shout uses it up and is then held at the sustained power. All
//! powers are multiples of the target's.

use super::decibels::from_decibels;
use crate::params::controls::smoothing;

const SUSTAINED_POWER: f32 = 2.0;
/// The full budget, in seconds at the target's power. With the sustained power, it allows 5.3 dB over 400 ms.
const MAX_BUDGET_SECONDS: f32 = 0.56;
/// The budget may be spent at a rate that would empty it in this time.
const DRAIN_SECONDS: f32 = 0.05;
const AVERAGING_SECONDS: f32 = 0.015;
const RELEASE_DB_PER_SECOND: f32 = 40.0;

#[derive(Clone, Copy)]
pub(super) struct LoudnessLimiter {
    mean_power: f32,
    budget: f32,
    gain: f32,
}

impl Default for LoudnessLimiter {
    fn default() -> Self {
        Self { mean_power: 0.0, budget: MAX_BUDGET_SECONDS, gain: 1.0 }
    }
}

impl LoudnessLimiter {
    /// Returns the power gain, at most `max_gain`, for a short block with this `power`.
    pub fn gain(&mut self, power: f32, max_gain: f32, seconds: f32) -> f32 {
        self.mean_power += smoothing(seconds, AVERAGING_SECONDS) * (power - self.mean_power);
        let allowed = (SUSTAINED_POWER + self.budget / DRAIN_SECONDS).max(SUSTAINED_POWER / 2.0);
        self.gain = (self.gain * from_decibels(RELEASE_DB_PER_SECOND * seconds))
            .min(max_gain)
            .min(allowed / self.mean_power);
        self.budget = MAX_BUDGET_SECONDS.min(self.budget + (SUSTAINED_POWER - self.gain * power) * seconds);
        self.gain
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use stereofield_testkit::check_property;

    use super::*;

    #[test]
    fn no_400_ms_come_out_6_db_over_the_target() {
        let bursts = prop::collection::vec((-30.0..50.0f32, 1..600usize), 1..12);
        check_property(300, bursts, |bursts| {
            let mut limiter = LoudnessLimiter::default();
            let powers = bursts.iter().flat_map(|&(level, length)| vec![from_decibels(level); length]);
            let output = Vec::from_iter(powers.map(|power| power * limiter.gain(power, 1.0, 1.0 / 1500.0)));
            assert!(
                output.windows(600).all(|window| window.iter().sum::<f32>() / 600.0 < from_decibels(6.0))
            );
        });
    }
}
