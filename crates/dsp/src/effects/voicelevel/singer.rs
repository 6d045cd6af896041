//! Tells a song from a scene, so that the band does not sink and swell with a singer who is mistaken for a speaker.
//!
//! A single frame of singing often passes for speech. Over some seconds, though, the network calls nearly all of a
//! speaker's voice speech, and only a part of a singer's.

use super::contrast::voice_activity;
use super::gated_mean::GatedMean;
use crate::effect::Powers;
use crate::fade::ease_between;
use crate::params::controls::smoothing;
use crate::simd::TINY;

/// The voice counts as a speaker's as the mean share of it that is speech rises through this range.
const SPOKEN_SHARES: [f32; 2] = [0.6, 0.85];
/// Over a background, that takes this much of the voice.
const EVIDENCE_SECONDS: [f32; 2] = [0.5, 1.2];
/// A voice with this share of the power has no band, and counts as a speaker's at once, whatever it sounds like.
const SOLO_SHARES: [f32; 2] = [0.7, 0.88];
const MEMORY_SECONDS: f32 = 6.0;
const SOLO_SECONDS: f32 = 1.0;

#[derive(Clone, Copy)]
pub(super) struct SingerFilter {
    spoken_share: GatedMean,
    /// The voice's share of the power.
    voice_share: GatedMean,
}

impl Default for SingerFilter {
    fn default() -> Self {
        Self { spoken_share: GatedMean::new(0.0), voice_share: GatedMean::new(0.0) }
    }
}

impl SingerFilter {
    /// Takes the powers of a hop that lasts `seconds`, and returns them with a singer counted as background. Only a
    /// voice with [`contrast`](super::contrast) can be without a band.
    pub fn apply(&mut self, powers: Powers, contrast: f32, seconds: f32) -> Powers {
        let voice = powers.speech + powers.singing + TINY;
        let total = powers.total() + TINY;
        let activity = voice_activity(powers);
        self.spoken_share.add(powers.speech / voice, activity * seconds, smoothing(seconds, MEMORY_SECONDS));
        self.voice_share.add(voice / total, activity * seconds, smoothing(seconds, SOLO_SECONDS));

        let is_spoken = ease_between(self.spoken_share.value, SPOKEN_SHARES)
            * ease_between(self.spoken_share.seconds, EVIDENCE_SECONDS);
        let is_solo = ease_between(self.voice_share.value, SOLO_SHARES);
        let speech = powers.speech * is_spoken.max(is_solo * contrast);
        Powers { speech, background: powers.total() - speech, singing: voice - speech }
    }
}
