//! The fast way through the low-latency mode: the effects decide their gains once in several hops, and every hop is
//! filtered with them.
//!
//! The plain way transforms a long frame there and back for each short hop, and keeps an eighth of the result.
//! But gains that come from running means move far more slowly than that. Here they are turned into impulse
//! responses, which look ahead by one hop, so the latency is the same as that of the plain way.

use super::members::Members;
use crate::params::controls::Controls;
use crate::spectral::framing::Framing;
use crate::spectral::gain_filters::{GainFilters, probe};
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::{Analyzer, Synthesizer};

pub(super) struct Steered {
    hop_seconds: f32,
    filters: GainFilters,
    probe: [Spectrum; 2],
    silence: Vec<Spectrum>,
    /// The hops since the gains were decided, or `None` if the last hop went the plain way.
    waited: Option<usize>,
    /// The half of a Hann window with which the plain way fades each frame in, and the frame before out.
    rise: Vec<f32>,
    /// The output of the way that is fading out.
    leaving: Vec<Vec<f32>>,
}

impl Steered {
    pub fn new(framing: &Framing, outputs: usize) -> Self {
        Self {
            hop_seconds: framing.hop_seconds(),
            filters: GainFilters::new(framing, outputs),
            probe: probe(framing.bins()),
            silence: vec![Spectrum::new(framing.bins()); outputs],
            waited: None,
            rise: (0..framing.hop).map(|n| framing.hann(n) as f32).collect(),
            leaving: vec![vec![0.0; framing.hop]; outputs],
        }
    }

    pub fn reset(&mut self) {
        self.filters.reset();
        self.waited = None;
    }

    /// Makes new filters if they are due, and tells whether this way starts with this hop.
    pub fn decide(
        &mut self,
        controls: &[Controls],
        analyzer: &mut Analyzer,
        members: &mut Members,
        is_first_hop: bool,
    ) -> bool {
        let waited = self.waited.filter(|_| !is_first_hop);
        let (starts, hops) = (waited.is_none(), waited.unwrap_or(0) + 1);
        self.waited = Some(hops);
        if starts || members.are_due(hops) {
            members.process(controls, analyzer.analyse(), Some(&self.probe), hops as f32 * self.hop_seconds);
            self.filters.set_gains(members.result(), members.likeness(controls), !starts);
            self.waited = Some(0);
        }
        starts
    }

    pub fn filter(&mut self, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        self.filters.process(&input[0], &input[1], output);
    }

    /// Fades the filters' first hop in, as the plain way's last frame fades out.
    pub fn take_over(&mut self, synthesizer: &mut Synthesizer, output: &mut [Vec<f32>]) {
        // A silent frame brings out the faded end of the last one.
        synthesizer.push(&self.silence, &mut self.leaving);
        self.mix(output, |new, old, rise| new * rise + old);
    }

    /// Keeps the filters ready through a hop that went the plain way, and fades them out of the first such hop.
    pub fn stand_by(&mut self, input: &[Vec<f32>], output: &mut [Vec<f32>], is_first_hop: bool) {
        if self.waited.take().is_none() || is_first_hop {
            return self.filters.push(&input[0], &input[1]);
        }
        self.filters.process(&input[0], &input[1], &mut self.leaving);
        self.mix(output, |new, old, rise| new + old * (1.0 - rise));
    }

    fn mix(&self, output: &mut [Vec<f32>], mixed: impl Fn(f32, f32, f32) -> f32) {
        for (output, leaving) in output.iter_mut().zip(&self.leaving) {
            for ((new, &old), &rise) in output.iter_mut().zip(leaving).zip(&self.rise) {
                *new = mixed(*new, old, rise);
            }
        }
    }
}
