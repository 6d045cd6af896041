//! Follows whether someone speaks, and how loudly.
//!
//! The loudness is a long mean, so that the gain stands still within a sentence. When a short mean has moved far from
//! it, as with a new speaker, the long one forgets quickly. Both also fade while nobody speaks.

use super::{decibels, power_of};
use crate::effect::Powers;
use crate::fade::ease_between;
use crate::params::controls::smoothing;

/// The absolute gate of ITU-R BS.1770: -70 LUFS.
const QUIETEST: f32 = 1e-7;
/// Keeps what fades clear of the denormal range.
const MIN_POWER: f32 = 1e-9;
/// The shares of a frame's power between which it comes to count as speech.
const SHARES: [f32; 2] = [0.08, 0.33];
/// The same for speech that stands clear enough to be dialogue. A singer whom the network mistakes seldom does.
const DIALOGUE_SHARES: [f32; 2] = [0.5, 0.7];
const ONSET_SECONDS: f32 = 0.08;
const GAP_SECONDS: f32 = 0.3;
const SHORT_SECONDS: f32 = 0.5;
const LONG_SECONDS: f32 = 6.0;
/// The distances between the means, in decibels, over which the long one comes to forget this much faster.
const APART_DB: [f32; 2] = [3.5, 7.5];
const MAX_HASTE: f32 = 20.0;
const PEAK_FALL_DB_PER_SECOND: f32 = 30.0;
const MAX_OVER_PEAK_DB: f32 = 8.0;
const SHARE_SECONDS: f32 = 2.0;
const TRUSTED_SECONDS: f32 = 0.3;

/// A mean over the time in which someone spoke.
#[derive(Clone, Copy)]
struct Mean {
    value: f32,
    /// The seconds of speech that it still holds.
    seconds: f32,
}

impl Mean {
    fn add(&mut self, value: f32, spoken: f32, forgotten: f32) {
        self.seconds = (self.seconds * (1.0 - forgotten)).max(MIN_POWER) + spoken;
        self.value += spoken / self.seconds * (value - self.value);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Speech {
    /// A running mean of how much each frame is like speech.
    presence: f32,
    /// Of the speech's power. It falls only while someone speaks.
    peak: f32,
    short: Mean,
    long: Mean,
    /// The speech's share of the power.
    share: Mean,
}

impl Default for Speech {
    fn default() -> Self {
        let nothing = Mean { value: QUIETEST, seconds: MIN_POWER };
        Self { presence: MIN_POWER, peak: QUIETEST, short: nothing, long: nothing, share: nothing }
    }
}

impl Speech {
    pub fn hear(&mut self, Powers { speech, background: rest }: Powers, target: f32, seconds: f32) {
        let share = speech / (speech + rest + QUIETEST);
        let is_speech = ease_between(share, SHARES);
        let pace = if is_speech > self.presence { ONSET_SECONDS } else { GAP_SECONDS };
        self.presence += smoothing(seconds, pace) * (is_speech + MIN_POWER - self.presence);

        let spoken = seconds * self.is_heard();
        let apart = decibels(self.short.value / self.long.value).abs();
        let haste = 1.0 + MAX_HASTE * ease_between(apart, APART_DB) * self.presence;
        // A mean of powers is slow to forget a shout, and the quiet reply would be turned down with it.
        self.peak =
            speech.max(QUIETEST).max(self.peak * power_of(-PEAK_FALL_DB_PER_SECOND * seconds * is_speech));
        let most = target.max(self.peak * power_of(MAX_OVER_PEAK_DB));
        (self.short.value, self.long.value) = (self.short.value.min(most), self.long.value.min(most));
        self.share.add(share, spoken, smoothing(seconds, SHARE_SECONDS));
        self.short.add(speech.max(QUIETEST), spoken, smoothing(seconds, SHORT_SECONDS));
        self.long.add(speech.max(QUIETEST), spoken, smoothing(seconds * haste, LONG_SECONDS));
    }

    /// From 0 to 1. It lasts through the gaps between words.
    pub fn is_heard(&self) -> f32 {
        ease_between(self.presence, [0.1, 0.47])
    }

    /// From 0 to 1: whether speech is heard that is louder than all else.
    pub fn is_dialogue(&self) -> f32 {
        self.is_heard() * ease_between(self.share.value, DIALOGUE_SHARES)
    }

    /// In LUFS.
    pub fn loudness(&self) -> f32 {
        decibels(self.long.value)
    }

    /// The part of the greatest lift that it may get. A whisper stands clear of its room, and what the network takes for
    /// speech in a hushed score seldom does.
    pub fn clarity(&self) -> f32 {
        0.35 + 0.65 * ease_between(self.share.value, [0.3, 0.6])
    }

    /// How far the loudness can be trusted, from 0 to 1. A moment that was taken for speech earns little.
    pub fn trust(&self) -> f32 {
        ease_between(self.long.seconds, [0.0, TRUSTED_SECONDS])
    }
}
