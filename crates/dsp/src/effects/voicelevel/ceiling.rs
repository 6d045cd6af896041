//! Bounds the loudness of any 400 ms, without touching the peaks of ordinary speech.
//!
//! The output may always have a steady power. What it spends beyond that comes out of a credit, which quieter moments
//! fill again. So no stretch of time holds more energy than the steady power and one full credit give. A syllable fits
//! into the credit, and a shout uses it up and is then held at the steady power. Powers are multiples of the target's.

use super::power_of;
use crate::params::controls::smoothing;

const STEADY: f32 = 2.0;
/// In seconds at the target's power. With the steady power, it makes 5.3 dB over 400 ms.
const FULL_CREDIT: f32 = 0.56;
/// The credit may be spent at a rate that would empty it in this time.
const SPENDING_SECONDS: f32 = 0.05;
const AVERAGING_SECONDS: f32 = 0.015;
const RELEASE_DB_PER_SECOND: f32 = 20.0;

#[derive(Clone, Copy)]
pub(super) struct Ceiling {
    mean: f32,
    credit: f32,
    gain: f32,
}

impl Default for Ceiling {
    fn default() -> Self {
        Self { mean: 0.0, credit: FULL_CREDIT, gain: 1.0 }
    }
}

impl Ceiling {
    /// The gain in power for a short piece of sound, and at most `wanted`.
    pub fn gain(&mut self, power: f32, wanted: f32, seconds: f32) -> f32 {
        self.mean += smoothing(seconds, AVERAGING_SECONDS) * (power - self.mean);
        let allowed = (STEADY + self.credit / SPENDING_SECONDS).max(STEADY / 2.0);
        self.gain =
            (self.gain * power_of(RELEASE_DB_PER_SECOND * seconds)).min(wanted).min(allowed / self.mean);
        self.credit = FULL_CREDIT.min(self.credit + (STEADY - self.gain * power) * seconds);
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
            let mut ceiling = Ceiling::default();
            let powers = bursts.iter().flat_map(|&(level, length)| vec![power_of(level); length]);
            let output = Vec::from_iter(powers.map(|power| power * ceiling.gain(power, 1.0, 1.0 / 1500.0)));
            assert!(output.windows(600).all(|window| window.iter().sum::<f32>() / 600.0 < power_of(6.0)));
        });
    }
}
