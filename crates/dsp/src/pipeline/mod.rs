//! Runs a chain of effects as its plan says. Every host processes its sound with a [`Pipeline`].
//!
//! ```text
//! Pipeline → Stage → Stage → … → Limiter
//!              └ ChannelGroup, for each of the front pair, the centre, the rears …
//!                  ├ a TimeEffect, or
//!                  └ SpectralChain: Analyzer → SpectralEffect → SpectralEffect → … → Synthesizer
//! ```

mod chain_state;
mod fader;
mod group;
mod padding;
mod ring_delay;
mod spectral_chain;
mod spectral_slot;
mod stage;
mod time_slot;

use std::mem::swap;

use crate::effect::Report;
use crate::effects::keyshift;
use crate::effects::voicelevel::{Level, Leveller};
use crate::error::Error;
use crate::format::Format;
use crate::interleave::repair;
use crate::limiter::Limiter;
use crate::mix::Matrix;
use crate::params::{BYPASS, Change, Id, LIMITER, Settings};
use crate::plan::{Plan, Request};
use stage::Stage;

/// The number of frames that pass from one stage to the next at a time.
const CHUNK_FRAMES: usize = 512;

/// A running chain. Only building it allocates, and its output does not depend on the sizes of the host's blocks.
pub struct Pipeline {
    format: Format,
    latency: usize,
    /// The current settings of every effect, including those that the plan leaves out.
    chain: Vec<Settings>,
    stages: Vec<Stage>,
    /// The interleaved input and output of the stages between the first and the last.
    buffers: [Vec<f32>; 2],
    limiter: Limiter,
    /// The gains from the input to the output when every effect is bypassed.
    bypass: Matrix,
}

impl Pipeline {
    /// Builds the effects of a plan, which may read files.
    pub fn new(chain: &[Settings], plan: &Plan) -> Result<Self, Error> {
        chain.iter().try_for_each(Settings::check)?;
        let mut stages = Vec::new();
        let mut layout = plan.input;
        let mut bypass = Matrix::identity(layout.channels);
        for stage in &plan.stages {
            stages.push(Stage::new(stage, layout, chain, plan.rate)?);
            bypass = bypass
                .then(&Matrix::remix(layout, stage.takes))
                .then(&Matrix::bypass(stage.takes, stage.gives))
                .then(&stage.output_mix());
            layout = stage.output;
        }
        let widest = stages.iter().skip(1).map(|stage| stage.inputs).max().unwrap_or(0);
        let last_hop = plan.stages.last().map_or(0, |stage| stage.timing.hop);
        // The limiter must outlast the fade into a bypass, which takes up to 0.4 s.
        let limiter_tail = plan.latency() + plan.rate as usize / 2;
        Ok(Self {
            format: Format { rate: plan.rate, inputs: plan.input.channels, outputs: layout.channels },
            latency: plan.latency(),
            chain: chain.to_vec(),
            stages,
            buffers: [(); 2].map(|()| vec![0.0; CHUNK_FRAMES * widest]),
            limiter: Limiter::new(plan.rate, layout.channels, last_hop, limiter_tail),
            bypass,
        })
    }

    /// Plans a chain and builds it.
    pub fn for_request(chain: &[Settings], request: Request) -> Result<Self, Error> {
        Self::new(chain, &Plan::new(chain, request)?)
    }

    /// Processes as many interleaved frames as both slices hold.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) {
        let Format { inputs, outputs, .. } = self.format;
        self.limiter.is_enabled = self.is_limiting();
        match &mut self.stages[..] {
            [] => {
                for (output, &sample) in output.iter_mut().zip(input) {
                    *output = repair(sample);
                }
            }
            [only] => only.process(&self.chain, input, output, Some(&mut self.limiter)),
            [first, middle @ .., last] => {
                let chunks =
                    input.chunks(CHUNK_FRAMES * inputs).zip(output.chunks_mut(CHUNK_FRAMES * outputs));
                for (input, output) in chunks {
                    let frames = (input.len() / inputs).min(output.len() / outputs);
                    let [mut from, mut to] = self.buffers.each_mut();
                    first.process(&self.chain, input, &mut from[..frames * first.outputs], None);
                    for stage in &mut *middle {
                        stage.process(&self.chain, from, &mut to[..frames * stage.outputs], None);
                        swap(&mut from, &mut to);
                    }
                    last.process(&self.chain, &from[..frames * last.inputs], output, Some(&mut self.limiter));
                }
            }
        }
    }

    /// Clears all buffered sound, and frees nothing. `voicelevel` keeps its level.
    pub fn reset(&mut self) {
        self.stages.iter_mut().for_each(Stage::reset);
        self.limiter.reset();
    }

    /// Resets the pipeline so that it fades in from the dry signal, for sound that is already playing.
    pub(crate) fn reset_to_dry(&mut self) {
        self.reset();
        self.stages.iter_mut().for_each(Stage::start_dry);
    }

    /// Returns the output that one input frame gives when every effect is bypassed.
    pub(crate) fn dry_frame(&self, frame: &[f32]) -> impl Iterator<Item = f32> {
        let ceiling = self.ceiling();
        self.bypass
            .apply_to_frame(frame.iter().copied().map(repair))
            .map(move |sample| sample.clamp(-ceiling, ceiling))
    }

    /// Returns the sample rate and the channel counts.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Returns the latency in frames.
    pub fn latency(&self) -> usize {
        self.latency
    }

    /// Returns the latency from the input to the effect with this index in the chain.
    pub fn latency_before(&self, index: usize) -> usize {
        let own = self.stages.iter().position(|stage| stage.plan.effects.contains(&index));
        self.stages[..own.unwrap_or(0)].iter().map(|stage| stage.plan.timing.latency()).sum()
    }

    /// Returns the number of silent input frames after which the output is silent and every effect is idle.
    pub fn tail(&self) -> usize {
        self.latency + self.stages.iter().map(|stage| stage.tail).sum::<usize>()
    }

    /// Returns the number of frames until settings are next read and a report may be due.
    pub fn frames_to_next_hop(&self) -> usize {
        self.stages.iter().map(Stage::frames_to_next_hop).min().unwrap_or(CHUNK_FRAMES)
    }

    /// Returns the current settings of every effect.
    pub fn chain(&self) -> &[Settings] {
        &self.chain
    }

    /// Sets a parameter of the effect at `index` to the nearest allowed value. Structural parameters are ignored.
    pub fn set(&mut self, index: usize, id: Id, value: f64) {
        if let Some(settings) = self.chain.get_mut(index)
            && settings.info().params.get(id.0).is_some_and(|param| param.change != Change::Structural)
        {
            settings.set(id, value);
        }
    }

    /// Copies the values of a chain that has the same effects.
    pub fn set_values(&mut self, chain: &[Settings]) {
        for (index, settings) in chain.iter().enumerate() {
            for (id, _) in settings.info().rows() {
                self.set(index, id, settings.get(id));
            }
        }
    }

    /// Takes an effect's pending report, if there is one.
    pub fn report(&mut self) -> Option<Report<'_>> {
        self.stages.iter_mut().find_map(Stage::report)
    }

    /// Returns one of the [`readings`](crate::EffectInfo::readings) of the effect at `index`.
    pub fn reading(&self, index: usize, reading: usize) -> f64 {
        let slot = self.stages.iter().find_map(|stage| stage.time_slot(index));
        slot.map_or(0.0, |slot| slot.effect.reading(reading))
    }

    /// Returns whether the limiter is working. It comes last, so the last effect's `limiter` setting counts. A bypass
    /// that cannot overload is not limited, and so is exact even for input with peaks over full scale.
    pub fn is_limiting(&self) -> bool {
        let is_on = self.chain.last().is_none_or(|settings| settings.get(LIMITER) != 0.0);
        let with_effects = self.stages.iter().filter(|stage| stage.has_effects());
        let mut running = with_effects.flat_map(|stage| &stage.plan.effects);
        is_on && (running.any(|&index| self.chain[index].get(BYPASS) == 0.0) || self.bypass.can_overload())
    }

    /// Returns the level that no output sample exceeds, which is infinite while the limiter is not working.
    pub(crate) fn ceiling(&self) -> f32 {
        if self.is_limiting() { self.limiter.ceiling } else { f32::INFINITY }
    }

    /// Sets the highest true peak that the limiter passes, as a linear level. The default is 1.
    pub fn set_ceiling(&mut self, ceiling: f32) {
        self.limiter.ceiling = ceiling;
    }

    /// Returns the level that the chain's first `voicelevel` has found.
    pub fn level(&self) -> Option<Level> {
        self.levellers().next().map(Leveller::level)
    }

    /// Makes the first `voicelevel` continue from a level that was found elsewhere.
    pub fn set_level(&mut self, level: Level) {
        if let Some(leveller) = self.stages.iter_mut().flat_map(Stage::levellers_mut).next() {
            leveller.set_level(level);
        }
    }

    /// Makes each `voicelevel` continue from its counterpart in a pipeline that this one replaces, with that one's level
    /// and the state of its voice network. It does not allocate.
    pub fn inherit_level(&mut self, previous: &Self) {
        let has_leveller = |stage: &Stage| stage.levellers().next().is_some();
        let own_stages = self.stages.iter_mut().filter(|stage| has_leveller(stage));
        for (stage, previous) in own_stages.zip(previous.stages.iter().filter(|stage| has_leveller(stage))) {
            for (leveller, previous) in stage.levellers_mut().zip(previous.levellers()) {
                leveller.set_level(previous.level());
            }
            for (group, previous) in stage.groups.iter_mut().zip(&previous.groups) {
                if let (Some(spectral), Some(previous)) = (&mut group.spectral, &previous.spectral) {
                    spectral.detectors.inherit(&previous.detectors);
                }
            }
        }
    }

    /// Returns whether the chain has a `voicelevel`, whose output can be 15 dB or more away from the dry signal.
    pub(crate) fn has_leveller(&self) -> bool {
        self.levellers().next().is_some()
    }

    pub(crate) fn changes_key(&self) -> bool {
        let is_active =
            |effect: &Settings| effect.get(BYPASS) == 0.0 && effect.get(keyshift::SEMITONES) != 0.0;
        self.chain.iter().any(|effect| *effect.info() == keyshift::INFO && is_active(effect))
    }

    /// Returns whether each `voicelevel` follows speech. Two pipelines that agree in this give similar levels.
    pub(crate) fn leveller_kinds(&self) -> impl Iterator<Item = bool> {
        self.levellers().map(Leveller::follows_speech)
    }

    fn levellers(&self) -> impl Iterator<Item = &Leveller> {
        self.stages.iter().flat_map(Stage::levellers)
    }
}

impl AsRef<Self> for Pipeline {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl AsMut<Self> for Pipeline {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}
