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
mod side;

use std::convert::identity;

use crate::effect::{BuildContext, Factory, Group, Instance, TimeContext, TimeEffect, Timing};
use crate::params::controls::Controls;
use crate::params::{Alias, Change, Kind, LatencyMode, OVERLAP, Param, Scale, parameters};
use crate::spectral::framing::{Framing, tick};
use crate::stereo::mono::MonoDetector;
use crate::{EffectInfo, Layout, Outputs, Settings};
use mixer::{Mix, Mixer};
use side::SideFilter;

parameters! {
    band_hz: [300.0, 16_000.0];
    WIDTH: Param::float("width", [0.0, 1.0], 0.4, "From mono at 0 to uncorrelated channels at 1")
        .label("Width").scale(Scale::Percent),
    SIGMA: Param::float("sigma", [0.0, 100.0], 25.0, "Standard deviation of the noise that pans the frequencies")
        .label("Scatter").rare(),
    // Plugin ports are 32-bit floats, which hold whole numbers up to here.
    SEED: Param::new("seed", Kind::Integer { min: 0, max: (1 << 24) - 1 }, 0.0, "Chooses the pattern of positions")
        .label("Pattern").rare(),
    FOCUS as Feature { None = "none", Energy = "energy", Tonalness = "tonalness", Voice = "voice" }:
        Param::choice("focus", "What is kept in the centre").default_index(Feature::Energy as usize)
        .label("Keep in the centre").options(&["Nothing", "Loud sound", "Tones", "The voice"]),
    FOCUS_SMOOTHING: Param::float("focus-smoothing", [0.01, 1.0], 0.7, "How fast the focus follows; 1 is at once")
        .label("Speed of the focus").scale(Scale::Percent).rare(),
    DOMAIN as Domain { Frequency = "frequency", Time = "time" }:
        Param::choice("domain", "Fast convolution, or a plain FIR without focus")
        .change(Change::Structural)
        .label("Filter").options(&["Fast convolution", "Plain FIR"]).rare(),
    DOWNMIX as Downmix { Average = "average", Sum = "sum" }:
        Param::choice("downmix", "Whether (L+R)/2 or L+R gives the input back")
        .label("Folds back as").options(&["Average", "Sum"]).rare(),
    STEREO_INPUT as StereoInput { Auto = "auto", Downmix = "downmix", Pass = "pass" }:
        Param::choice("stereo-input", "Widen two channels while they are the same, always, or never")
        .label("Widen two channels").options(&["If the same", "Always", "Never"]),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "mono2stereo",
    title: "Mono to stereo",
    summary: "Makes stereo from mono that folds back exactly",
    params: PARAMS,
    aliases: &[Alias {
        param: Param::float("w", [0.0, 1.0], 0.4, "The same setting as width, by the paper's name"),
        target: WIDTH,
        to_target: identity,
        from_target: identity,
    }],
    inputs: 1..=2,
    outputs: Outputs::Layouts(|_| vec![Layout::STEREO]),
    applies: |settings, id| match id {
        FOCUS => settings.choice::<Domain>() == Domain::Frequency,
        FOCUS_SMOOTHING => settings.applies(FOCUS) && settings.choice::<Feature>() != Feature::None,
        _ => true,
    },
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory {
    groups: &[Group::Front],
    timing: |settings, rate, _| {
        let Framing { size, hop, .. } = framing(settings, rate);
        Timing::time(hop, size / 2)
    },
    build: |settings, context| Ok(Instance::Time(Box::new(MonoToStereo::new(settings, context)))),
};

/// Here the size is the filter's length N. The latency is the sum of its delay N/2, a hop, and the limiter's
/// look-ahead.
fn framing(settings: &Settings, rate: u32) -> Framing {
    let size = Framing::new(settings, rate).size;
    let (size, longest_hop) = match settings.choice() {
        LatencyMode::Low => (size.min(12 * tick(rate)), 2 * tick(rate)),
        _ => (size, size),
    };
    let overlap = (settings.get(OVERLAP) as usize).max(2);
    Framing { rate, size, span: size, hop: longest_hop.min(size / overlap) }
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

    fn wanted_mix(&self, controls: &Controls) -> Mix {
        let level = match controls.choice() {
            Downmix::Average => 1.0,
            Downmix::Sum => 0.5,
        };
        let widened = Mix { level, new_side: 1.0, lost_side: 0.0 };
        match controls.choice() {
            _ if self.inputs == 1 => widened,
            // The input's own side signal stays, so a wrong verdict never collapses an image.
            StereoInput::Auto if self.detector.is_mono() => widened,
            StereoInput::Downmix => Mix { lost_side: 1.0, ..widened },
            StereoInput::Auto | StereoInput::Pass => Mix::UNTOUCHED,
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
        // Up to the first verdict nothing audible has come out, so there is nothing to fade from.
        let at_once = controls.is_first_hop() || !self.detector.has_decided();
        self.detector.push(pair);
        self.mixer.fade_to(self.wanted_mix(controls), at_once);
        let side = if self.mixer.needs_side() {
            Some(self.filter.process(controls, pair))
        } else {
            self.filter.skip(controls, pair);
            None
        };
        self.mixer.mix(pair, side, output);
    }
}
