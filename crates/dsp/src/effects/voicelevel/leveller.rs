//! Decides the two gains, and turns all channels down by one of them.

use std::ops::Range;

use super::ceiling::Ceiling;
use super::speech::Speech;
use super::weighting::{State, Weighting};
use super::{MAX_LIFT, STRENGTH, TARGET, decibels, power_of};
use crate::engine::fader::ease;
use crate::engine::remix::{mix, stereo_downmix};
use crate::params::BYPASS;
use crate::params::controls::{Controls, smoothing};
use crate::row::rider::{Boost, Channels, Powers, Rider};
use crate::simd::vectorised;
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
const MOST_DUCK_DB: f32 = 9.0;
/// How fast a conversation starts, and how fast it ends.
const CONVERSATION_SECONDS: [f32; 2] = [0.1, 2.0];
/// Of speech over the rest. More would only lift the network's mistakes.
const MOST_LIFT_DB: f32 = 24.0;
/// The power of a frame of ordinary speech, as a multiple of its loudness, is seldom more.
const LOUDEST_SYLLABLE: f32 = 12.0;
/// Digital silence of this length ends a programme.
const PAUSE_SECONDS: usize = 3;

struct Leveller {
    framing: Framing,
    weighting: Weighting,
    channels: Channels,
    /// For each channel, and then for the two sides of their downmix.
    filters: Vec<State>,
    /// The gains of that downmix, and a hop of each of its sides. Stereo has no such hops.
    downmix: Vec<[f32; 2]>,
    folded: Vec<Vec<f32>>,
    memory: Memory,
}

#[derive(Default)]
struct Memory {
    /// From 0 in bypass to 1; `None` before the first hop.
    switch: Option<f32>,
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

pub(super) fn new(framing: &Framing, channels: Channels) -> Box<dyn Rider> {
    let layout = channels.layout;
    Box::new(Leveller {
        framing: *framing,
        weighting: Weighting::new(framing.rate),
        channels,
        filters: vec![State::default(); layout.channels + 2],
        downmix: stereo_downmix(layout.or_standard()),
        folded: vec![vec![0.0; framing.hop]; if layout.channels > 2 { 2 } else { 0 }],
        memory: Memory::default(),
    })
}

impl Memory {
    fn hear(&mut self, powers: Powers, target: f32, seconds: f32) {
        self.speech.hear(powers, target, seconds);
        let (rest, is_speaking) = (powers.rest + self.unheard + SILENCE, self.speech.is_heard() + SILENCE);
        self.rest += smoothing(seconds, REST_SECONDS) * (rest - self.rest);
        self.rest_peak = self.rest.max(self.rest_peak * power_of(-RECOVERY_DB_PER_SECOND * seconds));
        self.background += smoothing(seconds, BACKGROUND_SECONDS) * (rest - self.background);
        let pace = CONVERSATION_SECONDS[usize::from(is_speaking < self.conversation)];
        self.conversation += smoothing(seconds, pace) * (is_speaking - self.conversation);
    }

    /// In decibels: the gain of all channels, and that of the speech on top of it.
    fn gains(&self, controls: &Controls) -> (f32, f32) {
        let (target, loudness) = (controls.get(TARGET), self.speech.loudness());
        let of_speech =
            (target - loudness).min(controls.get(MAX_LIFT) * self.speech.clarity()) * self.speech.trust();
        let of_rest = of_speech.min(0.0).min(target + REST_DB - decibels(self.rest_peak));
        let margin = (loudness + of_speech) - (decibels(self.background) + of_rest);
        let duck = (CLEAR_DB - margin).clamp(0.0, MOST_DUCK_DB);
        let lift = (of_speech - of_rest + duck).min(MOST_LIFT_DB);
        (of_rest - duck * self.conversation, lift * self.conversation)
    }
}

impl Leveller {
    /// Moves the switch one hop on, and gives the share of each change in decibels that is to be made.
    fn amount(&mut self, controls: &Controls) -> f32 {
        let (aim, step) = (f32::from(!controls.is_on(BYPASS)), self.framing.hop_seconds() / SWITCH_SECONDS);
        let switch = self.memory.switch.map_or(aim, |switch| switch + (aim - switch).clamp(-step, step));
        self.memory.switch = Some(switch);
        ease(switch) * controls.get(STRENGTH)
    }

    /// The powers of the channels in which speech is looked for, and of the others.
    fn measure(&mut self, sound: &[Vec<f32>], piece: Range<usize>) -> [f32; 2] {
        let (fronts, mut powers) = (2 + usize::from(self.channels.layout.has_centre()), [0.0; 2]);
        for (index, (state, channel)) in self.filters.iter_mut().zip(sound).enumerate() {
            let weight = if index < fronts { 1.0 } else { SURROUND_WEIGHT };
            powers[usize::from(index >= self.channels.heard)] +=
                weight * self.weighting.power(state, &channel[piece.clone()]);
        }
        powers
    }

    /// Channels that carry the same sound add up to more than the sum of their powers, in a room as on headphones.
    fn power_when_folded(&mut self, piece: Range<usize>) -> f32 {
        let sides = self.filters[self.channels.layout.channels..].iter_mut().zip(&self.folded);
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

impl Rider for Leveller {
    fn tail(&self) -> usize {
        PAUSE_SECONDS * self.framing.rate as usize
    }

    fn reset(&mut self, is_from_bypass: bool) {
        self.filters.fill(State::default());
        self.memory = Memory { switch: is_from_bypass.then_some(0.0), ..Memory::default() };
    }

    fn lingers(&self) -> bool {
        self.memory.switch.is_some_and(|switch| switch > 0.0)
    }

    fn ride(&mut self, controls: &Controls, powers: Powers, sound: &mut [Vec<f32>]) -> Option<Boost> {
        if controls.is_first_hop() {
            self.reset(self.memory.switch == Some(0.0));
        }
        let (Framing { rate, hop, .. }, was_on) = (self.framing, self.lingers());
        let amount = self.amount(controls);
        if !was_on && !self.lingers() {
            self.reset(true);
            return None;
        }
        let target = power_of(controls.get(TARGET));
        self.memory.hear(powers, target, self.framing.hop_seconds());
        let (of_all, of_speech) = self.memory.gains(controls);
        let wanted = power_of(of_all);
        let (was_wanted, was_amount) = self.memory.aims.replace((wanted, amount)).unwrap_or((wanted, amount));
        let lifted = powers.speech * self.memory.lift.powi(2);
        let share = lifted / (lifted + powers.rest + SILENCE);
        self.memory.unheard = 0.0;
        for (side, folded) in self.folded.iter_mut().enumerate() {
            mix(sound, self.downmix.iter().map(|gains| gains[side]), folded);
        }
        for start in (0..hop).step_by(tick(rate)) {
            let piece = start..hop.min(start + tick(rate));
            let [heard, unheard] = self.measure(sound, piece.clone());
            let whole = self.power_when_folded(piece.clone()).max(heard + unheard);
            let memory = &mut self.memory;
            memory.unheard += unheard * piece.len() as f32 / hop as f32;
            let power =
                whole * (REST_WEIGHT - (REST_WEIGHT - 1.0) * share * heard / (heard + unheard)) / target;
            let between = |old: f32, new: f32| old + (new - old) * (piece.end as f32 / hop as f32);
            let gain =
                memory.ceiling.gain(power, between(was_wanted, wanted), piece.len() as f32 / rate as f32);
            let gain = gain.powf(between(was_amount, amount) / 2.0);
            let from = memory.applied.replace(gain).unwrap_or(gain);
            sound.iter_mut().for_each(|channel| ramp(&mut channel[piece.clone()], from, gain));
        }
        self.memory.lift = power_of(amount * of_speech).sqrt();
        Some(Boost { gain: self.memory.lift, most_power: LOUDEST_SYLLABLE * target / wanted })
    }

    fn reading(&self, _: usize) -> f64 {
        self.memory.speech.loudness().into()
    }
}
