//! Makes stereo from mono by panning each frequency at random, so that the downmix is the input again.
//!
//! M. Fink, S. Kraft and U. Zölzer, "Downmix-Compatible Conversion from Mono to Stereo in Time- and
//! Frequency-Domain", DAFx-15.
//!
//! The paper's filters are H_L = (1 + G)/2 and H_R = (1 - G)/2. Only the side signal S = G·M is
//! filtered here, and the outputs are M + S and M - S: whatever G does, it cancels in their sum.

mod fir;
mod focus;
mod mixer;
mod noise;
mod panning;
mod params;
mod side;

pub use params::*;

use crate::effect::{BuildContext, Factory, Group, Instance, TimeContext, TimeEffect, Timing};
use crate::params::controls::Controls;
use crate::params::{LatencyMode, OVERLAP, Settings};
use crate::spectral::framing::{Framing, tick};
use crate::stereo::mono::MonoDetector;
use mixer::{Mix, Mixer};
use side::SideFilter;

pub(crate) static FACTORY: Factory = Factory {
    groups: |_| &[Group::Front],
    timing: |settings, rate, _| {
        let Framing { size, hop, .. } = framing(settings, rate);
        Timing::time(hop, size / 2)
    },
    build: |settings, context| Ok(Instance::Time(Box::new(MonoToStereo::new(settings, context)))),
};

/// Returns the framing, whose size is the filter's length N. The latency is the sum of the filter's delay N/2, a hop,
/// and the limiter's look-ahead.
fn framing(settings: &Settings, rate: u32) -> Framing {
    let size = Framing::new(settings, rate).size;
    let (size, max_hop) = match settings.choice() {
        LatencyMode::Low => (size.min(12 * tick(rate)), 2 * tick(rate)),
        _ => (size, size),
    };
    let overlap = (settings.get(OVERLAP) as usize).max(2);
    Framing { rate, size, span: size, hop: max_hop.min(size / overlap) }
}

struct MonoToStereo {
    inputs: usize,
    detector: MonoDetector,
    filter: SideFilter,
    mixer: Mixer,
}

impl MonoToStereo {
    fn new(settings: &Settings, context: BuildContext) -> Self {
        let framing = framing(settings, context.rate);
        Self {
            inputs: context.input.channels,
            detector: MonoDetector::new(context.rate),
            filter: SideFilter::new(&framing, settings.choice()),
            mixer: Mixer::new(&framing),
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
            // The input's own side signal is kept, so a wrong detection never collapses an image.
            StereoInput::Auto if self.detector.is_mono() => widened,
            StereoInput::Downmix => Mix { removed_side: 1.0, ..widened },
            StereoInput::Auto | StereoInput::Pass => Mix::DRY,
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
