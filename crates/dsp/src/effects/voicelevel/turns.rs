//! Notices when a quieter or a louder speaker takes a turn, which a running mean would take seconds to follow.
//!
//! One speaker's level also falls by 10 dB within a sentence, so a new speaker takes some evidence. One who has spoken
//! a moment ago, such as the guest of an interview, takes much less.

use super::decibels::{from_decibels, to_decibels};
use super::gated_mean::GatedMean;
use crate::simd::TINY;

/// Frames that are this far under the loudness do not count, because they are breaths and pauses.
const BREATH_DB: f32 = -20.0;
/// A phrase is speech whose mean stays this far under the loudness, and whose frames do not rise far above it.
const MIN_DEPTH_DB: f32 = 2.0;
const MAX_PEAK_DB: f32 = 4.0;
const PHRASE_SECONDS: f32 = 0.5;
/// It is a new speaker's once its further depth times its weight reaches this. At 12 dB down, that takes a third of a second.
const NEW_SPEAKER_DB_SECONDS: f32 = 2.3;
/// The quietest speaker who has had a turn of this length is remembered for a while.
const TURN_SECONDS: f32 = 1.2;
const MEMORY_SECONDS: f32 = 20.0;
const SAME_SPEAKER_DB: f32 = 2.0;
/// If that speaker is this much quieter than the present one, a phrase of this length that is nearer to them is theirs.
const MIN_DIFFERENCE_DB: f32 = 4.5;
const KNOWN_SPEAKER_SECONDS: f32 = 0.2;
/// A known speaker's loudness starts with this weight.
const KNOWN_WEIGHT_SECONDS: f32 = 0.8;
/// A frame that is this far above the loudness is a louder speaker's. Their mean has at least a share of that frame's power.
const LOUDER_DB: f32 = 11.5;
const MIN_LOUDER_SHARE: f32 = 0.2;

#[derive(Clone, Copy)]
pub(super) struct TurnDetector {
    /// The latest speech, for as long as it has been quieter than the loudness.
    phrase: GatedMean,
    /// The power of the remembered speaker, and the time until they are forgotten.
    known_power: f32,
    memory_seconds: f32,
    /// The power of the last speaker who has had a turn and is louder than that one.
    loud_power: f32,
}

impl Default for TurnDetector {
    fn default() -> Self {
        Self { phrase: GatedMean::new(TINY), known_power: 0.0, memory_seconds: 0.0, loud_power: 0.0 }
    }
}

impl TurnDetector {
    /// Takes the present speaker's `mean` power after a hop of `seconds`, in which they spoke steadily for `active_seconds`.
    pub fn remember(&mut self, mean: GatedMean, active_seconds: f32, seconds: f32) {
        self.memory_seconds = (self.memory_seconds - seconds).max(0.0);
        let is_quietest =
            self.memory_seconds == 0.0 || mean.value < self.known_power * from_decibels(SAME_SPEAKER_DB);
        if active_seconds == 0.0 || mean.seconds < TURN_SECONDS {
            return;
        }
        if !is_quietest {
            self.loud_power = mean.value;
            return;
        }
        if self.memory_seconds == 0.0 {
            self.loud_power = 0.0;
        } else if self.known_power > mean.value * from_decibels(SAME_SPEAKER_DB) {
            self.loud_power = self.known_power;
        }
        self.known_power = mean.value;
        self.memory_seconds = MEMORY_SECONDS;
    }

    /// Takes a frame's speech `power`, and the `mean_power` of the present speaker. Returns the mean with which to go on
    /// if another speaker has begun.
    pub fn detect(&mut self, power: f32, mean_power: f32, active_seconds: f32) -> Option<GatedMean> {
        if power > mean_power * from_decibels(BREATH_DB) {
            self.phrase.add(power, active_seconds, active_seconds / PHRASE_SECONDS);
        }
        if power > mean_power * from_decibels(LOUDER_DB) && self.memory_seconds > 0.0 && active_seconds > 0.0
        {
            self.phrase = GatedMean::new(TINY);
            return Some(GatedMean {
                value: self.loud_power.max(power * MIN_LOUDER_SHARE),
                seconds: KNOWN_WEIGHT_SECONDS,
            });
        }
        let phrase = self.phrase;
        let depth_db = to_decibels(mean_power / phrase.value);
        let difference_db =
            if self.memory_seconds > 0.0 { to_decibels(mean_power / self.known_power) } else { 0.0 };
        let is_nearer = difference_db > MIN_DIFFERENCE_DB && depth_db > difference_db / 2.0;
        let speaker = if is_nearer && phrase.seconds > KNOWN_SPEAKER_SECONDS {
            Some(GatedMean { value: self.known_power, seconds: KNOWN_WEIGHT_SECONDS })
        } else {
            ((depth_db - MIN_DEPTH_DB) * phrase.seconds > NEW_SPEAKER_DB_SECONDS).then_some(phrase)
        };
        if speaker.is_some() || depth_db < MIN_DEPTH_DB || power > mean_power * from_decibels(MAX_PEAK_DB) {
            self.phrase = GatedMean::new(TINY);
        }
        speaker
    }
}
