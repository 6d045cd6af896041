//! The gain law: tracks the loudness of the speech and of the background, and derives a gain for each.

use std::ops::Range;

use super::decibels::{from_decibels, to_decibels};
use super::limiter::LoudnessLimiter;
use super::params::{INPUT_VOLUME, MAX_LIFT, MAX_TARGET_LUFS, TARGET};
use super::reference::Reference;
use super::speech::SpeechMeter;
use crate::effect::{Powers, SpeechGain};
use crate::fade::ease_between;
use crate::params::controls::{Controls, smoothing};
use crate::spectral::framing::Framing;

const MIN_POWER: f32 = 1e-12;
/// The limiter counts the background's power this many times, so that it stays within 3 dB of the target.
const BACKGROUND_WEIGHT: f32 = 1.8;
/// A loud background is held at this level relative to the target, just under where the limiter would modulate it.
const MAX_BACKGROUND_DB: f32 = -0.5;
const FAST_BACKGROUND_SECONDS: f32 = 0.2;
const SLOW_BACKGROUND_SECONDS: f32 = 1.0;
const PEAK_FALL_DB_PER_SECOND: f32 = 4.0;
/// The background is ducked if it is less than this far under the speech.
const MIN_MARGIN_DB: f32 = 18.0;
const MAX_DUCK_DB: f32 = 9.0;
/// A background under this loudness is ducked in full even without a reference, because its return cannot be loud.
const QUIET_BACKGROUND_LUFS: [f32; 2] = [-27.0, -23.0];
const CONVERSATION_ATTACK_SECONDS: f32 = 0.1;
const CONVERSATION_RELEASE_SECONDS: f32 = 2.0;
/// The largest gain of the speech over the background. More would only raise the network's errors.
const MAX_LIFT_DB: f32 = 24.0;
/// The power of a frame of ordinary speech is seldom more than this multiple of its loudness.
const MAX_SYLLABLE_POWER: f32 = 12.0;
/// Digital silence of this length ends a scene, after which only the reference is kept.
pub(super) const SCENE_GAP_SECONDS: f32 = 3.0;
/// A lower volume is reported before its sound arrives, and the older, louder sound must not count as a burst.
const VOLUME_FALL_DB_PER_SECOND: f32 = 80.0;
const TARGET_SMOOTHING_SECONDS: f32 = 0.1;

/// The gains of the two parts of the sound, in decibels.
struct PartGains {
    speech: f32,
    background: f32,
}

/// The values that are interpolated across a hop.
#[derive(Clone, Copy)]
struct GainTarget {
    /// The power gain of all channels, before the limiter.
    gain: f32,
    /// The share of each change in decibels that is applied.
    amount: f32,
}

/// The result of [`Level::start_hop`], from which the gains of the hop's blocks follow.
pub(super) struct Hop {
    start: GainTarget,
    end: GainTarget,
    min_gain: f32,
    target_power: f32,
    /// The power gain of the volume control before the effect.
    volume: f32,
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
    reference: Reference,
    /// The reference's target after smoothing. Like the other options, it is `None` before the first hop.
    target_lufs: Option<f32>,
    volume_db: Option<f32>,
    silent_seconds: f32,
    speech: SpeechMeter,
    limiter: LoudnessLimiter,
    /// The last hop's power in the channels that the voice network does not analyse.
    unanalysed_power: f32,
    /// The power of everything but speech: a fast mean, the slowly falling peak of that mean, and a slow mean.
    fast_background: f32,
    peak_background: f32,
    slow_background: f32,
    /// The speech activity from 0 to 1, held through the pauses between sentences so that the background does not pump.
    conversation: f32,
    last_target: Option<GainTarget>,
    /// The amplitude gain of the speech, on top of the gain of all channels.
    lift: f32,
    /// The amplitude gain of all channels at the end of the last block.
    last_gain: Option<f32>,
}

impl Level {
    /// Returns the loudness of the latest speech in LUFS.
    pub(super) fn speech_loudness(&self) -> f32 {
        self.speech.loudness()
    }

    /// Returns the state from which to continue after a discontinuity, where the settings may have jumped.
    pub(super) fn resumed(self) -> Self {
        Self { last_target: None, volume_db: None, ..self }
    }

    /// Resets everything but the reference.
    fn end_scene(&mut self) {
        *self = Self { reference: self.reference, ..Self::default() };
    }

    /// Ends the scene at unity gain, from which the gain will ramp when the bypass ends.
    pub(super) fn bypass(&mut self) {
        self.end_scene();
        self.last_target = Some(GainTarget { gain: 1.0, amount: 0.0 });
        self.last_gain = Some(1.0);
    }

    /// Takes the sidechain's `powers` for a hop that lasts `seconds`, and decides its gains. `amount` is the share of
    /// each change in decibels that is applied.
    pub(super) fn start_hop(
        &mut self,
        controls: &Controls,
        powers: Powers,
        is_silent: bool,
        amount: f32,
        seconds: f32,
    ) -> Hop {
        // Everything is measured as it was before the volume control, so that the output follows that control.
        let volume = from_decibels(self.update_volume(controls.get(INPUT_VOLUME), seconds));
        let powers = Powers { speech: powers.speech / volume, background: powers.background / volume };

        self.silent_seconds = if is_silent { self.silent_seconds + seconds } else { 0.0 };
        if self.silent_seconds > SCENE_GAP_SECONDS {
            self.end_scene();
        }
        // The meters stand still in digital silence, as they do while a stream is paused.
        let seconds = if is_silent { 0.0 } else { seconds };
        let target_lufs = self.update_target(controls, powers, seconds);
        let target_power = from_decibels(target_lufs);
        self.update_meters(powers, target_power, seconds);
        self.unanalysed_power = 0.0;

        let lifted = powers.speech * self.lift.powi(2);
        let (common_db, lift_db) = self.common_gain_and_lift(target_lufs, controls);
        let end = GainTarget { gain: from_decibels(common_db), amount };
        let start = self.last_target.replace(end).unwrap_or(end);
        self.lift = from_decibels(amount * lift_db).sqrt();
        Hop {
            start,
            end,
            min_gain: from_decibels(-self.reference.max_cut_db).min(end.gain),
            target_power,
            volume,
            speech_share: lifted / (lifted + powers.background + MIN_POWER),
            speech_gain: SpeechGain {
                gain: self.lift,
                max_power: MAX_SYLLABLE_POWER * target_power * volume / end.gain,
            },
        }
    }

    /// Takes the `powers` of the frames `block` of a hop, and returns the amplitude gains of all channels at the start
    /// and at the end of that block.
    pub(super) fn block_gains(
        &mut self,
        hop: &Hop,
        powers: BlockPowers,
        block: Range<usize>,
        framing: &Framing,
    ) -> [f32; 2] {
        let BlockPowers { analysed, unanalysed, downmix } = powers;
        self.unanalysed_power += unanalysed / hop.volume * block.len() as f32 / framing.hop as f32;
        let weight = BACKGROUND_WEIGHT
            - (BACKGROUND_WEIGHT - 1.0) * hop.speech_share * analysed / (analysed + unanalysed);
        let power = downmix.max(analysed + unanalysed) * weight / (hop.target_power * hop.volume);

        let interpolate =
            |start: f32, end: f32| start + (end - start) * (block.end as f32 / framing.hop as f32);
        let seconds = block.len() as f32 / framing.rate as f32;
        let power_gain = self.limiter.gain(power, interpolate(hop.start.gain, hop.end.gain), seconds);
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

    /// Advances the reference by `seconds`, and returns the smoothed target in LUFS.
    fn update_target(&mut self, controls: &Controls, powers: Powers, seconds: f32) -> f32 {
        let setting = controls.get(TARGET);
        if f64::from(setting) > MAX_TARGET_LUFS {
            let power = powers.speech + powers.background + self.unanalysed_power;
            let cut_db = -self.ideal_gains(self.reference.target_lufs, controls).background;
            self.reference.update(&self.speech, power, cut_db, seconds);
        } else {
            self.reference
                .set_fixed(setting, if self.target_lufs.is_some() { seconds } else { f32::INFINITY });
        }
        let target = self.target_lufs.get_or_insert(self.reference.target_lufs);
        *target += smoothing(seconds, TARGET_SMOOTHING_SECONDS) * (self.reference.target_lufs - *target);
        *target
    }

    fn update_meters(&mut self, powers: Powers, target_power: f32, seconds: f32) {
        self.speech.update(powers, target_power, seconds);

        let background = powers.background + self.unanalysed_power + MIN_POWER;
        self.fast_background +=
            smoothing(seconds, FAST_BACKGROUND_SECONDS) * (background - self.fast_background);
        self.slow_background +=
            smoothing(seconds, SLOW_BACKGROUND_SECONDS) * (background - self.slow_background);
        let decayed_peak = self.peak_background * from_decibels(-PEAK_FALL_DB_PER_SECOND * seconds);
        self.peak_background = self.fast_background.max(decayed_peak);

        let activity = self.speech.activity() + MIN_POWER;
        let time_constant = if activity < self.conversation {
            CONVERSATION_RELEASE_SECONDS
        } else {
            CONVERSATION_ATTACK_SECONDS
        };
        self.conversation += smoothing(seconds, time_constant) * (activity - self.conversation);
    }

    /// Returns the gains that would bring the speech to the target, and keep the background under it.
    fn ideal_gains(&self, target_lufs: f32, controls: &Controls) -> PartGains {
        let max_lift = controls.get(MAX_LIFT) * self.speech.clarity();
        let speech = (target_lufs - self.speech.loudness()).min(max_lift) * self.speech.confidence();
        let headroom = target_lufs + MAX_BACKGROUND_DB - to_decibels(self.peak_background);
        PartGains { speech, background: speech.min(0.0).min(headroom) }
    }

    /// Returns the gain of all channels and the further gain of the speech, in decibels. They are the ideal gains
    /// within the reference's limit, with the background ducked under speech.
    fn common_gain_and_lift(&self, target_lufs: f32, controls: &Controls) -> (f32, f32) {
        let min_gain = -self.reference.max_cut_db;
        let ideal = self.ideal_gains(target_lufs, controls);
        let speech = ideal.speech.max(min_gain);
        let background = ideal.background.max(min_gain);

        let margin = (self.speech.loudness() + speech) - (to_decibels(self.slow_background) + background);
        let quietness = 1.0 - ease_between(to_decibels(self.peak_background), QUIET_BACKGROUND_LUFS);
        let max_duck = (background - min_gain).max(MAX_DUCK_DB * quietness).min(MAX_DUCK_DB);
        let duck = (MIN_MARGIN_DB - margin).min(max_duck).max(0.0);
        let lift = (speech - background + duck).min(MAX_LIFT_DB);
        (background - duck * self.conversation, lift * self.conversation)
    }
}
