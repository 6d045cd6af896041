//! The interface through which the checks drive a host.

use stereofield_dsp::effects::keyshift;
use stereofield_dsp::params::{Change, Id, Kind, Param};
use stereofield_dsp::{Format, Settings};

use crate::*;

/// An effect that is running in one of the hosts.
pub trait Host {
    fn set(&mut self, id: Id, value: f64);

    /// Returns the reported latency, in frames.
    fn latency(&self) -> usize;

    /// Returns as many frames as it takes, delayed by the latency.
    fn run(&mut self, input: &[f32]) -> Vec<f32>;

    /// Returns the last [`latency`](Self::latency) frames of a stream that ends here.
    fn finish(&mut self) -> Vec<f32>;

    /// Resets the effect, as a seek or a pause does.
    fn interrupt(&mut self);
}

/// Starts an effect in a host.
pub type Open = fn(&Settings, Format) -> Box<dyn Host>;

/// The effect under test, with its settings and its host.
#[derive(Clone)]
pub struct Subject {
    pub open: Open,
    pub description: String,
}

impl Subject {
    pub(super) fn with(&self, more: &str) -> Self {
        Self { description: format!("{} {more}", self.description), ..*self }
    }

    pub(super) fn settings(&self) -> Settings {
        settings(&self.description)
    }

    pub(super) fn pitch_ratio(&self) -> f64 {
        let settings = self.settings();
        if *settings.info() == keyshift::INFO {
            (settings.get(keyshift::SEMITONES) / 12.0).exp2()
        } else {
            1.0
        }
    }

    pub(super) fn outputs(&self) -> usize {
        preferred_format(&self.settings(), RATE).outputs
    }

    pub(super) fn start_at(&self, rate: u32) -> Box<dyn Host> {
        (self.open)(&self.settings(), preferred_format(&self.settings(), rate))
    }

    pub(super) fn start(&self) -> Box<dyn Host> {
        self.start_at(RATE)
    }

    /// Returns the whole output, aligned with the input.
    pub(super) fn render_as(&self, format: Format, input: &[f32]) -> Vec<f32> {
        let mut host = (self.open)(&self.settings(), format);
        let mut output = host.run(input);
        output.extend(host.finish());
        output.split_off(host.latency() * format.outputs)
    }

    pub(super) fn render(&self, input: &[f32]) -> Vec<f32> {
        self.render_as(preferred_format(&self.settings(), RATE), input)
    }
}

/// Returns each parameter that can change while playing, with its extreme values or all of its choices.
pub fn live_extremes(settings: &Settings) -> Vec<(Id, &'static Param, f64)> {
    let values = |param: &Param| match (param.kind, param.bounds()) {
        (Kind::Choice(names), _) => (0..names.len()).map(|index| index as f64).collect(),
        (_, (min, max)) if param.unit == "Hz" => {
            vec![min, 200f64.clamp(min, max), 2000f64.clamp(min, max), max]
        }
        (_, (min, max)) => vec![min, max],
    };
    let live = settings.info().rows().filter(|(_, param)| param.change != Change::Structural);
    live.flat_map(|(id, param)| values(param).into_iter().map(move |value| (id, param, value))).collect()
}
