//! Measures what is needed to lift speech in an even programme without changing the programme's loudness.

use super::decibels::{from_decibels, to_decibels};
use super::law::bounded_rise;
use crate::params::controls::smoothing;

const MIN_POWER: f32 = 1e-12;
/// The loudness is held even over this time. A shorter one would let the background follow single syllables.
const PARTS_SECONDS: f32 = 0.25;
const WHOLE_SECONDS: f32 = 1.0;
/// A soft mask leaves some of each bin in both parts. So they correlate, by about this share of the weaker one's power.
const OVERLAP: f32 = 0.3;

/// The running means of the powers of the two parts, and a slower one of their sum.
#[derive(Clone, Copy, Default)]
pub(super) struct EvenMeter {
    speech: f32,
    background: f32,
    whole: f32,
}

impl EvenMeter {
    pub fn update(&mut self, speech: f32, background: f32, target_power: f32, seconds: f32) {
        let step = smoothing(seconds, PARTS_SECONDS);
        self.speech += step * (speech + MIN_POWER - self.speech);
        self.background += step * (background + MIN_POWER - self.background);
        let whole = bounded_rise(speech + background + MIN_POWER, self.whole, target_power);
        self.whole += smoothing(seconds, WHOLE_SECONDS) * (whole - self.whole);
    }

    /// Returns the mean power of the whole programme.
    pub fn power(&self) -> f32 {
        self.whole
    }

    /// Returns how much louder the whole gets when the speech is lifted by `lift_db`.
    pub fn rise_db(&self, lift_db: f32) -> f32 {
        let lift = from_decibels(lift_db);
        let overlap = OVERLAP * self.speech.min(self.background);
        let added = self.speech * (lift - 1.0) + 2.0 * overlap * (lift.sqrt() - 1.0);
        to_decibels(1.0 + added / (self.speech + self.background + MIN_POWER))
    }
}
