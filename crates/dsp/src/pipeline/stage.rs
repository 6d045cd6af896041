//! Runs one stage of a plan. It buffers the host's blocks, which may have any size, into hops for its effects.
//!
//! Each hop is remixed to the layout that the effects take, processed by each channel group, then by any linked effects,
//! and remixed to the stage's output. An equaliser may then filter that output.

use std::any::Any;
use std::mem::swap;

use super::chain_state::ChainState;
use super::group::ChannelGroup;
use super::time_slot::TimeSlot;
use crate::effect::{Group, Instance, Report, Sidechain};
use crate::effects::factory;
use crate::effects::voicelevel::Leveller;
use crate::error::Error;
use crate::interleave::{deinterleave, interleave};
use crate::layout::Layout;
use crate::limiter::Limiter;
use crate::mix::Matrix;
use crate::params::Settings;
use crate::params::controls::Controls;
use crate::plan::StagePlan;

pub(super) struct Stage {
    /// The numbers of channels in the interleaved input and output.
    pub inputs: usize,
    pub outputs: usize,
    pub plan: StagePlan,
    /// The hop that is being filled, and the last processed hop, which is being played. Both have a buffer for each
    /// channel of the widest layout. While a hop is processed, `input` is scratch space.
    input: Vec<Vec<f32>>,
    output: Vec<Vec<f32>>,
    /// The number of frames in `input`.
    filled: usize,
    /// Whether the stage is idle, in which case `output` is not written.
    is_silent: bool,
    input_mix: Option<Matrix>,
    /// In surround sound, one run of the voice network serves every channel but the centre. This mixes its input, of
    /// which `shared_input` holds one hop.
    shared_mix: Option<Matrix>,
    shared_input: Vec<Vec<f32>>,
    pub groups: Vec<ChannelGroup>,
    linked: Vec<TimeSlot>,
    output_mix: Option<Matrix>,
    output_group: Option<ChannelGroup>,
    sidechains: Vec<Sidechain>,
    /// The longest tail of any effect. All groups run for this long in a silence, since a linked effect depends on them.
    pub tail: usize,
}

impl Stage {
    pub fn new(plan: &StagePlan, input: Layout, chain: &[Settings], rate: u32) -> Result<Self, Error> {
        let group_plans = plan.groups();
        let has_front = group_plans[0].kind == Group::Front;
        let linked = if has_front { build_linked(plan, chain, rate)? } else { Vec::new() };
        let analysed = group_plans.iter().filter(|group| matches!(group.kind, Group::Front | Group::Centre));
        let analysed_channels = analysed.map(|group| group.output.channels).sum();
        let groups =
            group_plans.into_iter().map(|group| ChannelGroup::new(group, plan.timing, plan, chain, rate));
        let mut groups = groups.collect::<Result<Vec<_>, _>>()?;
        for spectral in groups.iter_mut().filter_map(|group| group.spectral.as_mut()) {
            // A leveller's gain would jump while a network that has just been reset mistakes speech for other sound.
            spectral.detectors.keeps_state = levellers(&linked).next().is_some();
        }
        let shares_mask = groups.iter().any(ChannelGroup::borrows_mask);
        let shared_bins = plan.timing.framing.filter(|_| shares_mask).map(|framing| framing.bins());
        let tails = groups.iter().map(ChannelGroup::tail).chain(linked.iter().map(|slot| slot.effect.tail()));
        let (output_plan, output_timing) = plan.output_group();
        let output_group = Some(ChannelGroup::new(output_plan, output_timing, plan, chain, rate)?)
            .filter(ChannelGroup::has_effects);
        let layouts = [input, plan.takes, plan.gives, plan.output];
        let channels = layouts.iter().fold(0, |widest, layout| layout.channels.max(widest));
        Ok(Self {
            inputs: input.channels,
            outputs: plan.output.channels,
            plan: plan.clone(),
            input: vec![vec![0.0; plan.timing.hop]; channels],
            output: vec![vec![0.0; plan.timing.hop]; channels],
            filled: 0,
            is_silent: true,
            input_mix: (input != plan.takes).then(|| Matrix::remix(input, plan.takes)),
            shared_mix: shares_mask.then(|| Matrix::without_centre(plan.takes)),
            shared_input: vec![vec![0.0; plan.timing.hop]; if shares_mask { 2 } else { 0 }],
            tail: tails.max().unwrap_or(0) + output_group.as_ref().map_or(0, ChannelGroup::tail),
            output_group,
            groups,
            linked,
            output_mix: (plan.gives != plan.output).then(|| plan.output_mix()),
            sidechains: chain.iter().map(|_| Sidechain::new(analysed_channels, shared_bins)).collect(),
        })
    }

    pub fn frames_to_next_hop(&self) -> usize {
        self.plan.timing.hop - self.filled
    }

    pub fn reset(&mut self) {
        self.groups.iter_mut().chain(&mut self.output_group).for_each(ChannelGroup::reset);
        self.linked.iter_mut().for_each(TimeSlot::reset);
        self.sidechains.iter().for_each(Sidechain::reset);
        self.filled = 0;
        self.is_silent = true;
    }

    /// See [`ChannelGroup::start_dry`].
    pub fn start_dry(&mut self) {
        self.groups.iter_mut().chain(&mut self.output_group).for_each(ChannelGroup::start_dry);
    }

    /// Returns the time effect whose index in the chain is `index`, if it is in this stage.
    pub fn time_slot(&self, index: usize) -> Option<&TimeSlot> {
        let in_groups = self.groups.iter().filter_map(|group| group.time.as_ref());
        in_groups.chain(&self.linked).find(|slot| slot.index == index)
    }

    pub fn has_effects(&self) -> bool {
        self.groups[0].has_effects() || !self.linked.is_empty() || self.output_group.is_some()
    }

    pub fn levellers(&self) -> impl Iterator<Item = &Leveller> {
        levellers(&self.linked)
    }

    pub fn levellers_mut(&mut self) -> impl Iterator<Item = &mut Leveller> {
        self.linked.iter_mut().filter_map(|slot| (&mut *slot.effect as &mut dyn Any).downcast_mut())
    }

    pub fn report(&mut self) -> Option<Report<'_>> {
        self.groups.iter_mut().find_map(|group| group.spectral.as_mut()?.report())
    }

    /// Processes as many interleaved frames as both slices hold. The last stage is given the pipeline's limiter.
    pub fn process(
        &mut self,
        chain: &[Settings],
        input: &[f32],
        output: &mut [f32],
        mut limiter: Option<&mut Limiter>,
    ) {
        let frames = (input.len() / self.inputs).min(output.len() / self.outputs);
        let mut start = 0;
        while start < frames {
            let end = frames.min(start + self.frames_to_next_hop());
            deinterleave(
                &input[start * self.inputs..end * self.inputs],
                &mut self.input[..self.inputs],
                self.filled,
            );
            let hops = match &limiter {
                Some(limiter) => limiter.output(),
                None => self.processed(),
            };
            interleave(hops, self.filled, &mut output[start * self.outputs..end * self.outputs]);
            self.filled += end - start;
            start = end;
            if self.frames_to_next_hop() == 0 {
                self.filled = 0;
                self.process_hop(chain);
                if let Some(limiter) = &mut limiter {
                    limiter.process(self.processed());
                }
            }
        }
    }

    /// Returns the last processed hop of each output channel, or `None` for silence.
    fn processed(&self) -> Option<&[Vec<f32>]> {
        (!self.is_silent).then(|| &self.output[..self.outputs])
    }

    fn process_hop(&mut self, settings: &[Settings]) {
        let chain = ChainState { settings, sidechains: &self.sidechains };
        // The new hop moves to `self.output`, and is processed there. Each step that cannot work in place writes to
        // `self.input`, and the two are swapped.
        let Self { input: scratch, output: hops, .. } = self;
        match &self.input_mix {
            Some(matrix) => matrix.apply(scratch, hops),
            None => swap(scratch, hops),
        }
        // The centre has most of the voice, and a network of its own. The other one may then skip frames, which keeps
        // the cost of surround sound under twice that of stereo.
        let has_centre = self.groups.iter().any(ChannelGroup::is_sounding_centre);
        if let Some(front) = &mut self.groups[0].spectral {
            front.detectors.set_skips_frames(has_centre);
        }
        let mut shared_input = None;
        if let Some(matrix) = &self.shared_mix
            && self.groups.iter().any(|group| group.borrows_mask() && group.is_enabled(chain))
        {
            matrix.apply(hops, &mut self.shared_input);
            shared_input = Some(&self.shared_input[..]);
        }
        self.is_silent = true;
        for group in &mut self.groups {
            // Only the front pair, which comes first, analyses the shared input.
            self.is_silent &= !group.process(chain, self.tail, hops, shared_input.take());
        }
        let channels = self.plan.gives.channels;
        for slot in &mut self.linked {
            if self.is_silent {
                slot.controls.reset();
            } else {
                slot.process(chain, &hops[..channels], &mut scratch[..channels]);
                swap(scratch, hops);
            }
        }
        if let Some(matrix) = &self.output_mix
            && !self.is_silent
        {
            matrix.apply(hops, scratch);
            swap(scratch, hops);
        }
        if let Some(group) = &mut self.output_group
            && !self.is_silent
        {
            group.process(chain, self.tail, hops, None);
        }
    }
}

fn levellers(linked: &[TimeSlot]) -> impl Iterator<Item = &Leveller> {
    linked.iter().filter_map(|slot| (&*slot.effect as &dyn Any).downcast_ref())
}

fn build_linked(plan: &StagePlan, chain: &[Settings], rate: u32) -> Result<Vec<TimeSlot>, Error> {
    let mut slots = Vec::new();
    for (index, context) in plan.effects_in(&plan.linked_group(), chain, rate) {
        let settings = &chain[index];
        if let Instance::Time(effect) = (factory(settings.info()).build)(settings, context)? {
            let controls = Controls::new(settings, plan.timing.hop as f32 / rate as f32);
            slots.push(TimeSlot { index, controls, effect });
        }
    }
    Ok(slots)
}
