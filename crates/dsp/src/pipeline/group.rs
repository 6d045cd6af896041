//! Processes one group of a stage's channels, such as the front pair, the centre or the rears.
//!
//! Every group has the stage's delay. It runs a spectral chain, a time effect, or a chain with a post-filter. When it
//! has no effect, or all are bypassed, it outputs its delayed input exactly. In a long silence it does nothing.

use std::f32::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::mem::swap;

use super::chain_state::ChainState;
use super::fader::Fader;
use super::padding::PaddingDetector;
use super::ring_delay::RingDelay;
use super::spectral_chain::SpectralChain;
use super::time_slot::TimeSlot;
use crate::effect::{Group, Instance, Powers, Timing};
use crate::effects::factory;
use crate::error::Error;
use crate::mix::{Matrix, add, is_downmix, scale};
use crate::params::Settings;
use crate::params::controls::Controls;
use crate::plan::{GroupPlan, StagePlan};
use crate::simd::{copy, has_signal};

pub(super) struct ChannelGroup {
    plan: GroupPlan,
    timing: Timing,
    pub spectral: Option<SpectralChain>,
    pub time: Option<TimeSlot>,
    /// The hops that pass from the spectral chain to its post-filter.
    signals: Vec<Vec<f32>>,
    /// The output of the effects.
    wet: Vec<Vec<f32>>,
    /// The delay that each output lacks when another group's effects take longer.
    padding: Vec<RingDelay>,
    /// The bypass of an effect that renders other loudspeakers in stereo.
    downmix: Option<Matrix>,
    /// The delays of the bypass, and their output during a fade.
    dry_delays: Vec<RingDelay>,
    dry: Vec<Vec<f32>>,
    fader: Fader,
    /// Spectral effects read only two channels. In a group with more, they run only while this finds the others silent.
    padding_detector: Option<PaddingDetector>,
    /// The number of silent frames since the last sound, or `None` before the first hop.
    silent_frames: Option<usize>,
}

impl ChannelGroup {
    pub fn new(
        plan: GroupPlan,
        timing: Timing,
        stage: &StagePlan,
        chain: &[Settings],
        rate: u32,
    ) -> Result<Self, Error> {
        let Timing { hop, delay, framing, .. } = timing;
        let mut instances = Vec::new();
        let mut time = None;
        for (index, context) in stage.effects_in(&plan, chain, rate) {
            let settings = &chain[index];
            let time_effect = match (factory(settings.info()).build)(settings, context)? {
                Instance::Time(effect) => Some(effect),
                Instance::Spectral(mut instance) => {
                    let post_filter = instance.post_filter.take();
                    instances.push((index, instance));
                    post_filter
                }
            };
            let controls = Controls::new(settings, hop as f32 / rate as f32);
            time = time_effect.map(|effect| TimeSlot { index, controls, effect });
        }
        let framing = framing.filter(|_| !instances.is_empty());
        let spectral = framing.map(|framing| SpectralChain::new(&framing, chain, instances));
        let spectral_outputs = spectral.as_ref().map_or(0, |spectral| spectral.outputs);
        let (signals, wet) =
            if time.is_some() { (spectral_outputs, plan.output.channels) } else { (0, spectral_outputs) };
        let padding = framing.filter(|_| time.is_none()).map_or(0, |framing| delay - framing.delay());
        let dry_channels = plan.input.channels.min(plan.output.channels);
        Ok(Self {
            timing,
            padding_detector: (spectral.is_some() && plan.input.channels > 2)
                .then(|| PaddingDetector::new(rate)),
            spectral,
            time,
            signals: vec![vec![0.0; hop]; signals],
            wet: vec![vec![0.0; hop]; wet],
            padding: vec![RingDelay::new(padding); wet],
            downmix: is_downmix(plan.input, plan.output).then(|| Matrix::bypass(plan.input, plan.output)),
            dry_delays: vec![RingDelay::new(delay); dry_channels],
            dry: vec![vec![0.0; hop]; dry_channels],
            fader: Fader::new(rate, delay),
            silent_frames: None,
            plan,
        })
    }

    /// Returns the number of silent input frames after which the output and every buffer are silent too.
    pub fn tail(&self) -> usize {
        let stft = self.timing.framing.map_or(0, |framing| framing.size + self.timing.latency());
        let time = self.time.as_ref().map_or(0, |slot| slot.effect.tail());
        (stft + time).max(self.timing.delay)
    }

    pub fn has_effects(&self) -> bool {
        self.spectral.is_some() || self.time.is_some()
    }

    /// Returns whether the group has effects but no voice network of its own, and so relies on the front pair's.
    pub fn borrows_mask(&self) -> bool {
        matches!(self.plan.kind, Group::Surround | Group::Other) && self.has_effects()
    }

    /// Returns whether this is a centre channel that had sound in the last hop.
    pub fn is_sounding_centre(&self) -> bool {
        self.plan.kind == Group::Centre && self.silent_frames == Some(0)
    }

    pub fn reset(&mut self) {
        self.reset_effects();
        self.dry_delays.iter_mut().for_each(RingDelay::clear);
        self.padding_detector.iter_mut().for_each(PaddingDetector::reset);
        self.silent_frames = None;
    }

    /// Makes a group that has just been reset start with the dry signal, and fade its effects in.
    pub fn start_dry(&mut self) {
        self.fader.jump(false);
        self.silent_frames = Some(0);
    }

    /// Processes one hop of the group's channels in place. It takes the hops of all of the stage's channels. If
    /// other groups share this one's voice mask, the network analyses `shared_input`, which includes their sound.
    ///
    /// Returns false, and writes nothing, if the input has been silent for longer than `tail`.
    pub fn process(
        &mut self,
        chain: ChainState,
        tail: usize,
        hops: &mut [Vec<f32>],
        shared_input: Option<&[Vec<f32>]>,
    ) -> bool {
        let own = &hops[self.plan.channels.clone()];
        let has_work = self.padding_detector.as_mut().is_none_or(|detector| detector.is_stereo(own));
        let is_enabled = has_work && self.is_enabled(chain);
        if is_enabled && self.fader.is_asleep() {
            self.reset_effects();
        }
        let is_first_hop = self.silent_frames.is_none();
        let inputs = hops[self.plan.channels.clone()].iter().chain(shared_input.unwrap_or_default());
        let is_idle = self.count_silence(inputs) > tail + 2 * self.timing.hop;
        if is_first_hop || is_idle {
            self.fader.jump(is_enabled);
        }
        if is_idle {
            // Whatever changes during the silence applies at once when the sound returns.
            self.reset_controls();
            // A group that was bypassed has not measured the silence, and its last powers must not count for ever.
            for sidechain in chain.sidechains {
                sidechain.send(self.plan.channels.start, Powers::default());
            }
            return false;
        }

        let (front, hops) = hops.split_at_mut(self.plan.channels.start);
        if is_enabled || !self.fader.is_asleep() {
            let input = &mut hops[..self.plan.input.channels];
            let is_fading = !self.fader.is_fully_wet(is_enabled);
            self.keep_dry(input, is_fading);
            self.fader.fade_input_in(input);
            self.run_effects(chain, input, shared_input);
            if is_fading {
                for (channel, wet) in self.wet.iter_mut().enumerate() {
                    let dry = dry_source(channel, self.dry.len()).map(|source| &self.dry[source][..]);
                    self.fader.mix(is_enabled, dry, wet);
                }
            }
            self.write_wet(front, hops);
        } else {
            self.bypass(hops);
        }
        self.fader.advance(is_enabled, self.timing.hop);
        true
    }

    pub fn is_enabled(&self, chain: ChainState) -> bool {
        match (&self.spectral, &self.time) {
            (Some(spectral), _) => spectral.is_enabled(chain),
            (None, Some(slot)) => {
                chain.is_enabled(slot.index) && slot.effect.is_active(&chain.settings[slot.index])
            }
            (None, None) => false,
        }
    }

    fn reset_effects(&mut self) {
        if let Some(spectral) = &mut self.spectral {
            spectral.reset();
        }
        if let Some(slot) = &mut self.time {
            slot.reset();
        }
        self.padding.iter_mut().for_each(RingDelay::clear);
    }

    fn reset_controls(&mut self) {
        if let Some(spectral) = &mut self.spectral {
            spectral.reset_controls();
        }
        if let Some(slot) = &mut self.time {
            slot.controls.reset();
        }
    }

    /// Returns the length of the silence up to the end of this hop, in frames.
    fn count_silence<'a>(&mut self, mut inputs: impl Iterator<Item = &'a Vec<f32>>) -> usize {
        let is_silent = !inputs.any(|hop| has_signal(hop));
        let frames =
            if is_silent { self.silent_frames.unwrap_or(0).saturating_add(self.timing.hop) } else { 0 };
        self.silent_frames = Some(frames);
        frames
    }

    /// Feeds the delays of the bypass while the effects run. During a fade, their output goes to `self.dry`.
    fn keep_dry(&mut self, input: &[Vec<f32>], is_fading: bool) {
        if let Some(downmix) = &self.downmix {
            downmix.apply(input, &mut self.dry);
        }
        for ((delay, dry), input) in self.dry_delays.iter_mut().zip(&mut self.dry).zip(input) {
            if self.downmix.is_some() {
                delay.process(dry);
            } else if is_fading {
                copy(input, dry);
                delay.process(dry);
            } else {
                delay.push(input);
            }
        }
    }

    fn run_effects(&mut self, chain: ChainState, input: &mut [Vec<f32>], shared_input: Option<&[Vec<f32>]>) {
        let is_centre = self.plan.kind == Group::Centre;
        if is_centre {
            // The centre becomes a pair of equal channels with the same total power.
            scale(&mut input[0], FRAC_1_SQRT_2);
        }
        let pair = as_pair(input);
        let voice_input = shared_input.map(as_pair);
        match (&mut self.spectral, &mut self.time) {
            (Some(spectral), Some(post_filter)) => {
                spectral.process(chain, pair, voice_input, &mut self.signals);
                post_filter.process(chain, &self.signals, &mut self.wet);
            }
            (Some(spectral), None) => spectral.process(chain, pair, voice_input, &mut self.wet),
            (None, Some(slot)) => slot.process(chain, input, &mut self.wet),
            (None, None) => {}
        }
        if is_centre {
            scale(&mut self.wet[0], SQRT_2);
        }
        for (delay, hop) in self.padding.iter_mut().zip(&mut self.wet) {
            delay.process(hop);
        }
    }

    /// Moves the wet hops into `own`. `front` has the channels before them.
    fn write_wet(&mut self, front: &mut [Vec<f32>], own: &mut [Vec<f32>]) {
        for (hop, wet) in own.iter_mut().zip(&mut self.wet).take(self.plan.output.channels) {
            swap(hop, wet);
        }
        if self.plan.kind == Group::Centre {
            for (hop, send) in front.iter_mut().zip(self.wet.iter().skip(2)) {
                add(hop, send, 1.0);
            }
        }
    }

    fn bypass(&mut self, own: &mut [Vec<f32>]) {
        if let Some(downmix) = &self.downmix {
            downmix.apply(own, &mut self.dry);
            own[..self.dry.len()].swap_with_slice(&mut self.dry);
        }
        let (dry, extra) = own[..self.plan.output.channels].split_at_mut(self.dry.len());
        for (delay, hop) in self.dry_delays.iter_mut().zip(&mut *dry) {
            delay.process(hop);
        }
        for (channel, hop) in (dry.len()..).zip(extra) {
            match dry_source(channel, dry.len()) {
                Some(source) => copy(&dry[source], hop),
                None => hop.fill(0.0),
            }
        }
    }
}

/// Returns the first two channels, or a single channel twice.
fn as_pair(channels: &[Vec<f32>]) -> [&[f32]; 2] {
    [&channels[0], &channels[channels.len().min(2) - 1]]
}

/// Returns the dry channel that an output carries in bypass, if any. A single channel feeds the first two outputs.
fn dry_source(output: usize, dry_channels: usize) -> Option<usize> {
    (output < dry_channels.max(2)).then(|| output.min(dry_channels - 1))
}
