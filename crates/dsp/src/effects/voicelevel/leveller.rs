//! Decides the two gains, and turns all channels down by one of them.

use std::ops::Range;

use super::ceiling::Ceiling;
use super::reference::Reference;
use super::speech::Speech;
use super::weighting::{State, Weighting};
use super::{INPUT_VOLUME, MAX_LIFT, MAX_TARGET_LUFS, STRENGTH, TARGET, decibels, power_of};
use crate::effect::{Powers, SpeechGain, TimeContext, TimeEffect};
use crate::fade::{ease, ease_between};
use crate::layout::Layout;
use crate::mix::Matrix;
use crate::params::BYPASS;
use crate::params::controls::{Controls, smoothing};
use crate::simd::{copy, has_signal, vectorised};
use crate::spectral::framing::{Framing, tick};

/// The time in which the effect comes and goes with `bypass`.
const SWITCH_SECONDS: f32 = 0.4;
/// Of ITU-R BS.1770, for the channels behind the listener. Unlike there, the LFE counts too.
const SURROUND_WEIGHT: f32 = 1.41;
const SILENCE: f32 = 1e-12;
/// Toward the ceiling, all but speech counts this many times, so that it stays within 3 dB of the target.
const REST_WEIGHT: f32 = 1.8;
/// Loud scenes are held this far from the target, just under where the ceiling would make them waver.
const REST_DB: f32 = -0.5;
const REST_SECONDS: f32 = 0.2;
const RECOVERY_DB_PER_SECOND: f32 = 4.0;
const BACKGROUND_SECONDS: f32 = 1.0;
/// A background that is nearer than this to the speech is ducked, by at most the second figure.
const CLEAR_DB: f32 = 18.0;
const MAX_DUCK_DB: f32 = 9.0;
/// A background under this is ducked in full even without a reference, since its return is no blast.
const QUIET_BACKGROUND_LUFS: [f32; 2] = [-27.0, -23.0];
/// How fast a conversation starts, and how fast it ends.
const CONVERSATION_SECONDS: [f32; 2] = [0.1, 2.0];
/// Of speech over the rest. More would only lift the network's mistakes.
const MAX_LIFT_DB: f32 = 24.0;
/// The power of a frame of ordinary speech, as a multiple of its loudness, is seldom more.
const LOUDEST_SYLLABLE: f32 = 12.0;
/// Digital silence of this length ends a scene, and only the reference is kept.
const PAUSE_SECONDS: f32 = 3.0;
/// A lower volume is announced before its sound arrives, and the louder sound must not be taken for a crash.
const VOLUME_FALL_DB_PER_SECOND: f32 = 80.0;
const TARGET_GLIDE_SECONDS: f32 = 0.1;

pub(crate) struct Leveller {
    framing: Framing,
    weighting: Weighting,
    layout: Layout,
    /// For each channel, and then for the two sides of their downmix.
    filters: Vec<State>,
    /// That downmix, and a hop of each of its sides. Stereo has no such hops.
    downmix: Matrix,
    folded: Vec<Vec<f32>>,
    /// From 0 in bypass to 1; `None` before the first hop.
    switch: Option<f32>,
    level: Level,
}

/// The listener's level. It holds no sound, so it outlives a seek, a pause, and a change of chain or device.
#[derive(Clone, Copy, Default)]
pub struct Level {
    reference: Reference,
    /// The reference's target after a glide, in LUFS; `None` before the first hop.
    target: Option<f32>,
    /// The input's volume in decibels; `None` before the first hop.
    volume: Option<f32>,
    silent_seconds: f32,
    speech: Speech,
    ceiling: Ceiling,
    /// The power of the channels in which speech is not looked for.
    unheard: f32,
    /// Of all but the speech: a quick mean, its slowly falling peak, and a slow mean.
    rest: f32,
    rest_peak: f32,
    background: f32,
    /// From 0 to 1. It lasts through the pauses between sentences, so that the background does not pump.
    conversation: f32,
    /// Of the last hop: the gain that was wanted for all channels, in power, and the [`amount`](Leveller::amount).
    aims: Option<(f32, f32)>,
    /// The speech's gain on top of that.
    lift: f32,
    /// That of the last sample.
    applied: Option<f32>,
}

impl Level {
    fn end_scene(&mut self) {
        *self = Self { reference: self.reference, ..Self::default() };
    }

    fn follow_volume(&mut self, setting: f32, seconds: f32) -> f32 {
        let lowest = self.volume.map_or(setting, |volume| volume - VOLUME_FALL_DB_PER_SECOND * seconds);
        *self.volume.insert(setting.max(lowest))
    }

    /// Moves the reference on by `seconds`, and returns the target in LUFS.
    fn find_target(&mut self, controls: &Controls, powers: Powers, seconds: f32) -> f32 {
        let setting = controls.get(TARGET);
        if f64::from(setting) > MAX_TARGET_LUFS {
            let cut = -self.gains_for(self.reference.target, controls).1;
            self.reference.follow(
                &self.speech,
                powers.speech + powers.background + self.unheard,
                cut,
                seconds,
            );
        } else {
            self.reference.fix(setting, if self.target.is_some() { seconds } else { f32::INFINITY });
        }
        let target = self.target.get_or_insert(self.reference.target);
        let distance = self.reference.target - *target;
        *target += smoothing(seconds, TARGET_GLIDE_SECONDS) * distance;
        *target
    }

    fn hear(&mut self, powers: Powers, target: f32, seconds: f32) {
        self.speech.hear(powers, target, seconds);
        let (rest, is_speaking) =
            (powers.background + self.unheard + SILENCE, self.speech.is_heard() + SILENCE);
        self.rest += smoothing(seconds, REST_SECONDS) * (rest - self.rest);
        self.rest_peak = self.rest.max(self.rest_peak * power_of(-RECOVERY_DB_PER_SECOND * seconds));
        self.background += smoothing(seconds, BACKGROUND_SECONDS) * (rest - self.background);
        let pace = CONVERSATION_SECONDS[usize::from(is_speaking < self.conversation)];
        self.conversation += smoothing(seconds, pace) * (is_speaking - self.conversation);
    }

    /// In decibels: the gains that would bring the speech to the target, and keep the rest under it.
    fn gains_for(&self, target: f32, controls: &Controls) -> (f32, f32) {
        let max_lift = controls.get(MAX_LIFT) * self.speech.clarity();
        let of_speech = (target - self.speech.loudness()).min(max_lift) * self.speech.trust();
        (of_speech, of_speech.min(0.0).min(target + REST_DB - decibels(self.rest_peak)))
    }

    /// In decibels: the gain of all channels, and that of the speech on top of it.
    fn gains(&self, target: f32, controls: &Controls) -> (f32, f32) {
        let min_gain = -self.reference.max_cut;
        let (of_speech, of_rest) = self.gains_for(target, controls);
        let (of_speech, of_rest) = (of_speech.max(min_gain), of_rest.max(min_gain));
        let margin = (self.speech.loudness() + of_speech) - (decibels(self.background) + of_rest);
        let is_quiet = 1.0 - ease_between(decibels(self.rest_peak), QUIET_BACKGROUND_LUFS);
        let max_duck = (of_rest - min_gain).max(MAX_DUCK_DB * is_quiet).min(MAX_DUCK_DB);
        let duck = (CLEAR_DB - margin).min(max_duck).max(0.0);
        let lift = (of_speech - of_rest + duck).min(MAX_LIFT_DB);
        (of_rest - duck * self.conversation, lift * self.conversation)
    }
}

impl Leveller {
    pub(super) fn new(framing: &Framing, layout: Layout) -> Self {
        Self {
            framing: *framing,
            weighting: Weighting::new(framing.rate),
            layout,
            filters: vec![State::default(); layout.channels + 2],
            downmix: Matrix::remix(layout.or_standard(), Layout::STEREO),
            folded: vec![vec![0.0; framing.hop]; if layout.channels > 2 { 2 } else { 0 }],
            switch: None,
            level: Level::default(),
        }
    }

    pub fn level(&self) -> Level {
        self.level
    }

    /// Continues from a level that another leveller has found.
    pub fn set_level(&mut self, level: Level) {
        self.level = Level { aims: None, volume: None, ..level };
    }

    fn is_on(&self) -> bool {
        self.switch.is_some_and(|switch| switch > 0.0)
    }

    /// Moves the switch one hop on, and gives the share of each change in decibels that is to be made.
    fn amount(&mut self, controls: &Controls) -> f32 {
        let (aim, step) = (f32::from(!controls.is_on(BYPASS)), self.framing.hop_seconds() / SWITCH_SECONDS);
        let switch = self.switch.map_or(aim, |switch| switch + (aim - switch).clamp(-step, step));
        self.switch = Some(switch);
        ease(switch) * controls.get(STRENGTH)
    }

    /// The powers of the channels in which speech is looked for, and of the others.
    fn measure(&mut self, sound: &[Vec<f32>], analysed_channels: usize, piece: Range<usize>) -> [f32; 2] {
        let (fronts, mut powers) = (2 + usize::from(self.layout.has_centre()), [0.0; 2]);
        for (index, (state, channel)) in self.filters.iter_mut().zip(sound).enumerate() {
            let weight = if index < fronts { 1.0 } else { SURROUND_WEIGHT };
            powers[usize::from(index >= analysed_channels)] +=
                weight * self.weighting.power(state, &channel[piece.clone()]);
        }
        powers
    }

    /// Channels that carry the same sound add up to more than the sum of their powers, in a room as on headphones.
    fn power_when_folded(&mut self, piece: Range<usize>) -> f32 {
        let sides = self.filters[self.layout.channels..].iter_mut().zip(&self.folded);
        sides.map(|(state, side)| self.weighting.power(state, &side[piece.clone()])).sum()
    }
}

/// A steep fall is made at once, or the start of a crash would slip through.
fn ramp(samples: &mut [f32], from: f32, to: f32) {
    let speed = (from / to).powi(2).max(1.0) / samples.len() as f32;
    vectorised!(_ => for (index, sample) in samples.iter_mut().enumerate() {
        *sample *= to + (from - to) * (1.0 - speed * (index as i32 + 1) as f32).max(0.0);
    });
}

impl TimeEffect for Leveller {
    fn tail(&self) -> usize {
        // The silence reaches the leveller later than it reaches the STFT.
        ((PAUSE_SECONDS + 0.2) * self.framing.rate as f32) as usize + 2 * self.framing.size
    }

    /// The level stays, so that a seek causes no burst.
    fn reset(&mut self) {
        self.filters.fill(State::default());
        self.switch = None;
        self.set_level(self.level);
    }

    fn process(&mut self, context: TimeContext, input: &[Vec<f32>], sound: &mut [Vec<f32>]) {
        let TimeContext { controls, sidechain } = context;
        let Framing { rate, hop, .. } = self.framing;
        for (input, output) in input.iter().zip(&mut *sound) {
            copy(input, output);
        }
        if controls.is_first_hop() {
            self.reset();
        }
        let was_on = self.is_on();
        let amount = self.amount(controls);
        if !was_on && !self.is_on() {
            self.filters.fill(State::default());
            self.level.end_scene();
            sidechain.speech_gain.set(None);
            return;
        }
        let powers = sidechain.total();
        let seconds = self.framing.hop_seconds();
        // All is measured as it was before the volume control, so the output follows that control.
        let volume = power_of(self.level.follow_volume(controls.get(INPUT_VOLUME), seconds));
        let powers = Powers { speech: powers.speech / volume, background: powers.background / volume };
        // The level stands still in digital silence, as it does while a stream is paused.
        let is_silent = sound.iter().all(|channel| !has_signal(channel));
        let heard_seconds = if is_silent { 0.0 } else { seconds };
        self.level.silent_seconds = if is_silent { self.level.silent_seconds + seconds } else { 0.0 };
        if self.level.silent_seconds > PAUSE_SECONDS {
            self.level.end_scene();
        }
        let target_lufs = self.level.find_target(controls, powers, heard_seconds);
        let target = power_of(target_lufs);
        self.level.hear(powers, target, heard_seconds);
        let (of_all, of_speech) = self.level.gains(target_lufs, controls);
        let wanted = power_of(of_all);
        let min_gain = power_of(-self.level.reference.max_cut).min(wanted);
        let (was_wanted, was_amount) = self.level.aims.replace((wanted, amount)).unwrap_or((wanted, amount));
        let lifted = powers.speech * self.level.lift.powi(2);
        let share = lifted / (lifted + powers.background + SILENCE);
        self.level.unheard = 0.0;
        self.downmix.apply(sound, &mut self.folded);
        for start in (0..hop).step_by(tick(rate)) {
            let piece = start..hop.min(start + tick(rate));
            let [heard, unheard] = self.measure(sound, sidechain.channels(), piece.clone());
            let whole = self.power_when_folded(piece.clone()).max(heard + unheard);
            let level = &mut self.level;
            level.unheard += unheard / volume * piece.len() as f32 / hop as f32;
            let power = whole * (REST_WEIGHT - (REST_WEIGHT - 1.0) * share * heard / (heard + unheard))
                / (target * volume);
            let between = |old: f32, new: f32| old + (new - old) * (piece.end as f32 / hop as f32);
            let gain =
                level.ceiling.gain(power, between(was_wanted, wanted), piece.len() as f32 / rate as f32);
            let gain = gain.max(min_gain).powf(between(was_amount, amount) / 2.0);
            let from = level.applied.replace(gain).unwrap_or(gain);
            sound.iter_mut().for_each(|channel| ramp(&mut channel[piece.clone()], from, gain));
        }
        self.level.lift = power_of(amount * of_speech).sqrt();
        let max_power = LOUDEST_SYLLABLE * target * volume / wanted;
        sidechain.speech_gain.set(Some(SpeechGain { gain: self.level.lift, max_power }));
    }

    fn reading(&self, _: usize) -> f64 {
        self.level.speech.loudness().into()
    }
}
