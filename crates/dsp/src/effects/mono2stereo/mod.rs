//! Makes stereo from mono by panning each frequency at random, so that the downmix is the input again.
//!
//! M. Fink, S. Kraft and U. Zölzer, "Downmix-Compatible Conversion from Mono to Stereo in Time- and
//! Frequency-Domain", DAFx-15.
//!
//! The paper's filters are H_L = (1 + G)/2 and H_R = (1 - G)/2. Only the side signal S = G·M is
//! filtered here, and the outputs are M + S and M - S: whatever G does, it cancels in their sum. The paper's G
//! has linear phase, and so rings before each attack. By default, G is a causal [`all_pass`] filter instead.

mod all_pass;
mod fir;
mod focus;
mod input;
mod input_meter;
mod mixer;
mod noise;
mod panning;
mod params;
mod side;
mod sizes;
mod taps;

use std::f32::consts::SQRT_2;

pub use params::*;

use crate::effect::{BuildContext, Factory, Group, Instance, TimeContext, TimeEffect, Timing};
use crate::params::Settings;
use crate::params::controls::Controls;
use input::{Input, InputDetector};
use mixer::{Mix, Mixer};
use side::SideFilter;
use sizes::Sizes;

pub(crate) static FACTORY: Factory = Factory {
    groups: |_| &[Group::Front],
    timing: |settings, rate, _| {
        let Sizes { framing, delay } = Sizes::new(settings, rate);
        Timing::time(framing.hop, delay)
    },
    build: |settings, context| Ok(Instance::Time(Box::new(MonoToStereo::new(settings, context)))),
};

struct MonoToStereo {
    inputs: usize,
    detector: InputDetector,
    filter: SideFilter,
    mixer: Mixer,
}

impl MonoToStereo {
    fn new(settings: &Settings, context: BuildContext) -> Self {
        let sizes = Sizes::new(settings, context.rate);
        Self {
            inputs: context.input.channels,
            detector: InputDetector::new(context.rate, sizes.framing.hop),
            filter: SideFilter::new(&sizes, settings),
            mixer: Mixer::new(&sizes),
        }
    }

    fn target_mix(&self, controls: &Controls) -> Mix {
        let level = match controls.choice() {
            Downmix::Average => 1.0,
            Downmix::Sum => 0.5,
        };
        let widened = Mix { level, added_side: 1.0, removed_side: 0.0 };
        match controls.choice() {
            _ if self.inputs == 1 => widened,
            StereoInput::Auto => match self.detector.input() {
                Input::Stereo => Mix::DRY,
                // The input's own side signal is kept, so a wrong detection never collapses an image.
                Input::Mono => widened,
                // The mid of one channel has half of its power.
                Input::OneChannel => Mix { level: SQRT_2 * level, removed_side: 1.0, ..widened },
            },
            StereoInput::Downmix => Mix { removed_side: 1.0, ..widened },
            StereoInput::Pass => Mix::DRY,
        }
    }
}

impl TimeEffect for MonoToStereo {
    fn tail(&self) -> usize {
        self.filter.tail()
    }

    fn reset(&mut self) {
        self.detector.reset();
        self.filter.reset();
        self.mixer.reset();
    }

    fn process(&mut self, context: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let controls = context.controls;
        let pair = [0, self.inputs - 1].map(|channel| &input[channel][..]);
        // Nothing audible is output before the detector's first decision, so there is nothing to fade from.
        let at_once = controls.is_first_hop() || !self.detector.has_decided();
        self.detector.push(pair);
        self.mixer.fade_to(self.target_mix(controls), at_once);
        let side = if self.mixer.needs_side() {
            Some(self.filter.process(controls, pair))
        } else {
            self.filter.skip(controls, pair);
            None
        };
        self.mixer.mix(pair, side, output);
    }
}
