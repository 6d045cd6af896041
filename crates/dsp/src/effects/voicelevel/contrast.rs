//! Measures whether a voice makes any difference to a programme's loudness.
//!
//! Dialogue stands out from its pauses. In a song, and where speech is buried in music, the whole is about as loud with
//! the voice as without it. Such a programme must stay even, whatever the network takes the voice for.

use super::decibels::{from_decibels, to_decibels};
use super::gated_mean::GatedMean;
use crate::effect::Powers;
use crate::fade::ease_between;
use crate::params::controls::smoothing;

const MIN_POWER: f32 = 1e-9;
/// A voice stands out as the difference in loudness between frames with and without it rises through this range.
const VOICE_CONTRAST_DB: [f32; 2] = [4.0, 8.0];
const MEMORY_SECONDS: f32 = 1.5;
/// The difference counts in full after this much sound without a voice.
const KNOWN_SECONDS: f32 = 0.2;
/// A frame has a voice as the voice's share of its power rises through this range.
const VOICE_SHARES: [f32; 2] = [0.05, 0.25];
/// The network misses some speakers. So any sound stands out if it has pauses whose depth rises through this range.
const PAUSE_DEPTH_DB: [f32; 2] = [14.0, 20.0];
const PAUSE_SECONDS: f32 = 0.04;
const PAUSE_FADE_DB_PER_SECOND: f32 = 3.0;

#[derive(Clone, Copy)]
pub(super) struct Contrast {
    with_voice: GatedMean,
    without_voice: GatedMean,
    /// A fast mean of the power, and its slowly rising minimum.
    fast_power: GatedMean,
    pause_power: f32,
}

impl Default for Contrast {
    fn default() -> Self {
        let empty = GatedMean::new(MIN_POWER);
        Self { with_voice: empty, without_voice: empty, fast_power: empty, pause_power: f32::MAX }
    }
}

/// Returns how much a frame counts as one with a voice, from 0 to 1.
pub(super) fn voice_activity(powers: Powers) -> f32 {
    ease_between((powers.speech + powers.singing) / (powers.total() + MIN_POWER), VOICE_SHARES)
}

impl Contrast {
    /// Advances by a hop that lasts `seconds`. Returns 0 for an even programme, and 1 where the voice stands out.
    pub fn update(&mut self, powers: Powers, seconds: f32) -> f32 {
        let power = powers.total() + MIN_POWER;
        let voice_seconds = seconds * voice_activity(powers);
        for (mean, seconds) in
            [(&mut self.with_voice, voice_seconds), (&mut self.without_voice, seconds - voice_seconds)]
        {
            mean.add(power, seconds, smoothing(seconds, MEMORY_SECONDS));
        }
        self.fast_power.add(power, seconds, smoothing(seconds, PAUSE_SECONDS));
        self.pause_power =
            self.fast_power.value.min(self.pause_power * from_decibels(PAUSE_FADE_DB_PER_SECOND * seconds));

        let is_known = ease_between(self.without_voice.seconds, [0.0, KNOWN_SECONDS]);
        let contrast_db = is_known * to_decibels(self.with_voice.value / self.without_voice.value).abs();
        let pause_depth_db = to_decibels(self.with_voice.value / self.pause_power);
        ease_between(contrast_db, VOICE_CONTRAST_DB).max(ease_between(pause_depth_db, PAUSE_DEPTH_DB))
    }
}
