//! The leveller's state. It asks a gain law once in each hop, and turns the answer into limited gains for short blocks.

use std::ops::Range;

use super::decibels::from_decibels;
use super::dialogue::DialogueLaw;
use super::limiter::LoudnessLimiter;
use super::params::{Follow, INPUT_VOLUME};
use super::programme::ProgrammeLaw;
use crate::effect::{Powers, SpeechGain};
use crate::params::controls::Controls;

const MIN_POWER: f32 = 1e-12;
/// Beside dialogue, the limiter counts the background's power this many times, so that it stays within 3 dB of the target.
const BACKGROUND_WEIGHT: f32 = 1.8;
/// The power of a frame of ordinary speech is seldom more than this multiple of its loudness.
const MAX_SYLLABLE_POWER: f32 = 8.0;
/// Digital silence of this length ends a scene, after which only the reference is kept.
pub(super) const SCENE_GAP_SECONDS: f32 = 3.0;
/// A lower volume is reported before its sound arrives, and the older, louder sound must not count as a burst.
const VOLUME_FALL_DB_PER_SECOND: f32 = 80.0;

/// The values that are interpolated across a hop.
#[derive(Clone, Copy)]
struct GainTarget {
    /// The power gain of all channels, before the limiter.
    gain: f32,
    /// The share of each change in decibels that is applied.
    amount: f32,
}

/// What [`Level::start_hop`] needs to know of a hop.
pub(super) struct HopInput {
    /// The sum of the spectral instances' measurements.
    pub powers: Powers,
    pub is_silent: bool,
    /// The share of each change in decibels that is applied.
    pub amount: f32,
    pub frames: usize,
    pub seconds: f32,
}

/// The result of [`Level::start_hop`], from which the gains of the hop's blocks follow.
pub(super) struct Hop {
    frames: usize,
    seconds: f32,
    start: GainTarget,
    end: GainTarget,
    min_gain: f32,
    limit_power: f32,
    /// The power gain of the volume control before the effect.
    volume: f32,
    background_weight: f32,
    /// The speech's share of the analysed channels' power, after its lift.
    speech_share: f32,
    pub speech_gain: SpeechGain,
}

/// The loudness-weighted powers of a short block.
pub(super) struct BlockPowers {
    /// The sum over the channels that the voice network analyses.
    pub analysed: f32,
    /// The sum over the other channels.
    pub unanalysed: f32,
    /// The power of the stereo downmix. It exceeds those sums if channels are correlated, in a room as on headphones.
    pub downmix: f32,
}

/// The leveller's state. It holds no audio, so it outlives a seek, a pause, and a change of chain or device.
#[derive(Clone, Copy, Default)]
pub struct Level {
    dialogue: DialogueLaw,
    programme: ProgrammeLaw,
    /// The smoothed `input-volume`. Like the other options, it is `None` before the first hop.
    volume_db: Option<f32>,
    silent_seconds: f32,
    limiter: LoudnessLimiter,
    /// The last hop's power in the channels that the voice network does not analyse.
    unanalysed_power: f32,
    last_target: Option<GainTarget>,
    /// The amplitude gain of the speech, on top of the gain of all channels.
    lift: f32,
    /// The amplitude gain of all channels at the end of the last block.
    last_gain: Option<f32>,
}

impl Level {
    /// Returns the loudness of the latest speech, or of the programme, in LUFS.
    pub(super) fn loudness(&self, follow: Follow) -> f32 {
        match follow {
            Follow::Speech => self.dialogue.loudness(),
            Follow::Programme => self.programme.loudness(),
        }
    }

    /// Returns the state from which to continue after a discontinuity, where the settings may have jumped.
    pub(super) fn resumed(self) -> Self {
        Self { last_target: None, volume_db: None, ..self }
    }

    /// Resets everything but the dialogue's reference and the programme's loudness.
    fn end_scene(&mut self) {
        self.dialogue.end_scene();
        *self = Self { dialogue: self.dialogue, programme: self.programme, ..Self::default() };
    }

    /// Ends the scene at unity gain, from which the gain will ramp when the bypass ends.
    pub(super) fn bypass(&mut self) {
        self.end_scene();
        self.last_target = Some(GainTarget { gain: 1.0, amount: 0.0 });
        self.last_gain = Some(1.0);
    }

    /// Decides the gains of a hop.
    pub(super) fn start_hop(&mut self, follow: Follow, controls: &Controls, input: HopInput) -> Hop {
        let HopInput { powers, is_silent, amount, frames, seconds } = input;
        // Everything is measured as it was before the volume control, so that the output follows that control.
        let volume = from_decibels(self.update_volume(controls.get(INPUT_VOLUME), seconds));
        let powers = powers.scaled(1.0 / volume);

        self.silent_seconds = if is_silent { self.silent_seconds + seconds } else { 0.0 };
        if self.silent_seconds > SCENE_GAP_SECONDS {
            self.end_scene();
        }
        let unanalysed_power = std::mem::take(&mut self.unanalysed_power);
        let (gains, background_weight) = match follow {
            Follow::Speech => {
                // The meters stand still in digital silence, as they do while a stream is paused.
                let seconds = if is_silent { 0.0 } else { seconds };
                (self.dialogue.update(controls, powers, unanalysed_power, seconds), BACKGROUND_WEIGHT)
            }
            Follow::Programme => (self.programme.update(controls, unanalysed_power, seconds), 1.0),
        };

        let limit_power = from_decibels(gains.limit_lufs);
        let lifted = powers.speech * self.lift.powi(2);
        let end = GainTarget { gain: from_decibels(gains.common_db), amount };
        let start = self.last_target.replace(end).unwrap_or(end);
        self.lift = from_decibels(amount * gains.lift_db).sqrt();
        Hop {
            frames,
            seconds,
            start,
            end,
            min_gain: from_decibels(-gains.max_cut_db).min(end.gain),
            limit_power,
            volume,
            background_weight,
            speech_share: lifted / (lifted + powers.background + MIN_POWER),
            speech_gain: SpeechGain {
                gain: self.lift,
                max_power: MAX_SYLLABLE_POWER * limit_power * volume / end.gain,
            },
        }
    }

    /// Takes the `powers` of the frames `block` of a hop, and returns the amplitude gains of all channels at the start
    /// and at the end of that block.
    pub(super) fn block_gains(&mut self, hop: &Hop, powers: BlockPowers, block: Range<usize>) -> [f32; 2] {
        let BlockPowers { analysed, unanalysed, downmix } = powers;
        let share_of_hop = block.len() as f32 / hop.frames as f32;
        self.unanalysed_power += unanalysed / hop.volume * share_of_hop;
        let weight = hop.background_weight
            - (hop.background_weight - 1.0) * hop.speech_share * analysed / (analysed + unanalysed);
        let power = downmix.max(analysed + unanalysed) * weight / (hop.limit_power * hop.volume);

        let interpolate =
            |start: f32, end: f32| start + (end - start) * (block.end as f32 / hop.frames as f32);
        let max_gain = interpolate(hop.start.gain, hop.end.gain);
        let power_gain = self.limiter.gain(power, max_gain, share_of_hop * hop.seconds);
        let gain = power_gain.max(hop.min_gain).powf(interpolate(hop.start.amount, hop.end.amount) / 2.0);
        let last_gain = self.last_gain.replace(gain).unwrap_or(gain);
        [last_gain, gain]
    }

    /// Follows the `input-volume` parameter, and returns the volume in decibels.
    fn update_volume(&mut self, setting_db: f32, seconds: f32) -> f32 {
        let min_db = self.volume_db.map_or(setting_db, |volume| volume - VOLUME_FALL_DB_PER_SECOND * seconds);
        let volume_db = setting_db.max(min_db);
        self.volume_db = Some(volume_db);
        volume_db
    }
}
