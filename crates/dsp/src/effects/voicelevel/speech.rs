//! Measures the activity and the loudness of speech.
//!
//! The loudness is a long mean, so that the gain is constant within a sentence. When a short mean has risen far above
//! it, as with a louder speaker, the long one adapts faster. A mean of powers falls slowly, so both start again when a
//! quieter speaker takes a [turn](super::turns). They lose their weight while nobody speaks.

use super::decibels::{from_decibels, to_decibels};
use super::gated_mean::GatedMean;
use super::turns::TurnDetector;
use crate::effect::Powers;
use crate::fade::ease_between;
use crate::params::controls::smoothing;

/// The absolute gate of ITU-R BS.1770: -70 LUFS.
const GATE_POWER: f32 = 1e-7;
/// This floor keeps decaying values out of the denormal range.
const MIN_POWER: f32 = 1e-9;
/// A frame counts as speech as the speech's share of its power rises through this range.
const SPEECH_SHARES: [f32; 2] = [0.08, 0.33];
/// Speech counts as dialogue as its share rises through this range. A singer who is mistaken for speech seldom does.
const DIALOGUE_SHARES: [f32; 2] = [0.5, 0.7];
const ATTACK_SECONDS: f32 = 0.08;
const RELEASE_SECONDS: f32 = 0.3;
const SHORT_SECONDS: f32 = 0.5;
const LONG_SECONDS: f32 = 6.0;
/// As the short mean rises above the long one through this range, the long one speeds up by as much as `MAX_SPEED_UP`.
const DIVERGENCE_DB: [f32; 2] = [3.5, 7.5];
const MAX_SPEED_UP: f32 = 20.0;
const PEAK_FALL_DB_PER_SECOND: f32 = 30.0;
const MAX_OVER_PEAK_DB: f32 = 8.0;
/// The loudness glides down to a quieter speaker's with this time constant.
const FALL_SECONDS: f32 = 0.08;
const SHARE_SECONDS: f32 = 2.0;
const CONFIDENT_SECONDS: f32 = 0.3;

#[derive(Clone, Copy)]
pub(super) struct SpeechMeter {
    /// The running mean of how much each frame counts as speech.
    presence: f32,
    /// The peak of the speech's power. It falls only while someone speaks.
    peak: f32,
    short: GatedMean,
    long: GatedMean,
    turns: TurnDetector,
    loudness_lufs: f32,
    /// The speech's share of the power.
    share: GatedMean,
}

impl Default for SpeechMeter {
    fn default() -> Self {
        let empty = GatedMean::new(GATE_POWER);
        Self {
            presence: MIN_POWER,
            peak: GATE_POWER,
            short: empty,
            long: empty,
            turns: TurnDetector::default(),
            loudness_lufs: to_decibels(GATE_POWER),
            share: empty,
        }
    }
}

impl SpeechMeter {
    pub fn update(&mut self, Powers { speech, background, .. }: Powers, target_power: f32, seconds: f32) {
        let share = speech / (speech + background + GATE_POWER);
        let is_speech = ease_between(share, SPEECH_SHARES);
        let time_constant = if is_speech > self.presence { ATTACK_SECONDS } else { RELEASE_SECONDS };
        self.presence += smoothing(seconds, time_constant) * (is_speech + MIN_POWER - self.presence);

        let active_seconds = seconds * self.activity();
        let divergence = to_decibels(self.short.value / self.long.value);
        let speed_up = 1.0 + MAX_SPEED_UP * ease_between(divergence, DIVERGENCE_DB) * self.presence;
        // A mean of powers decays slowly after a shout, and would turn a quiet reply down. So the peak bounds it.
        self.peak = speech
            .max(GATE_POWER)
            .max(self.peak * from_decibels(-PEAK_FALL_DB_PER_SECOND * seconds * is_speech));
        let max_power = target_power.max(self.peak * from_decibels(MAX_OVER_PEAK_DB));
        self.short.value = self.short.value.min(max_power);
        self.long.value = self.long.value.min(max_power);
        self.share.add(share, active_seconds, smoothing(seconds, SHARE_SECONDS));
        self.short.add(speech.max(GATE_POWER), active_seconds, smoothing(seconds, SHORT_SECONDS));
        self.long.add(speech.max(GATE_POWER), active_seconds, smoothing(seconds * speed_up, LONG_SECONDS));

        let steady_seconds = if divergence < DIVERGENCE_DB[0] { active_seconds } else { 0.0 };
        self.turns.remember(self.long, steady_seconds, seconds);
        if let Some(speaker) = self.turns.detect(speech, self.long.value, active_seconds) {
            self.short = speaker;
            self.long = speaker;
        }

        let change = to_decibels(self.long.value) - self.loudness_lufs;
        self.loudness_lufs += change * if change < 0.0 { smoothing(seconds, FALL_SECONDS) } else { 1.0 };
    }

    /// Returns the speech activity from 0 to 1. It lasts through the gaps between words.
    pub fn activity(&self) -> f32 {
        ease_between(self.presence, [0.1, 0.47])
    }

    /// Returns the activity of speech that is louder than the background, from 0 to 1.
    pub fn dialogue_activity(&self) -> f32 {
        self.activity() * ease_between(self.share.value, DIALOGUE_SHARES)
    }

    /// Returns the loudness in LUFS.
    pub fn loudness(&self) -> f32 {
        self.loudness_lufs
    }

    /// Returns the share of `max-lift` that the speech may get. A whisper is well above its background, whereas what
    /// the network mistakes for speech in quiet music seldom is.
    pub fn clarity(&self) -> f32 {
        0.35 + 0.65 * ease_between(self.share.value, [0.3, 0.6])
    }

    /// Returns the confidence in the loudness, from 0 to 1. It is low after only a moment of speech.
    pub fn confidence(&self) -> f32 {
        ease_between(self.long.seconds, [0.0, CONFIDENT_SECONDS])
    }
}
