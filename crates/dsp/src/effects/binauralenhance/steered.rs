//! The low-latency mode's fast way: the whole effect as two filters from each input, designed anew every few hops.
//!
//! The separation gives each source real gains from the left and the right. Those times the responses of the source's
//! place, summed over the sources, are the filters. So no source is ever synthesised or convolved by itself.

use std::sync::Arc;

use super::scene::Placement;
use super::separator::{Separator, has_unequal_gains};
use super::{SIDE_SOURCES, SIGNALS};
use crate::Settings;
use crate::engine::effect::Effect;
use crate::hrtf::Hrtf;
use crate::params::controls::{Controls, smoothing};
use crate::params::{FFT_SIZE, LatencyMode, OVERLAP};
use crate::row::effect::{Frame, SpectralEffect};
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::{Framing, scaled_size};
use crate::spectral::gain_filters::{GainFilters, probe};
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::Analyzer;

/// A click is over sooner, so where clicks get a gain of their own, every hop decides.
const HOPS_PER_DECISION: usize = 4;
/// A source that is given another place glides there in about this time, and has arrived after so many hops.
const GLIDE_SECONDS: f32 = 0.02;
const GLIDE_HOPS: usize = 96;

/// `None` unless the settings are those of the plain low-latency mode.
pub(super) fn framing(settings: &Settings, rate: u32) -> Option<Framing> {
    let is_plain = settings.choice::<LatencyMode>() == LatencyMode::Low
        && settings.get(FFT_SIZE) + settings.get(OVERLAP) == 0.0;
    is_plain.then(|| Framing { size: scaled_size(1024, rate), ..Framing::new(settings, rate) })
}

pub(super) struct Steered {
    framing: Framing,
    analyzer: Analyzer,
    band: Band,
    separator: Separator,
    probe: [Spectrum; 2],
    gains: Vec<Spectrum>,
    placement: Placement,
    /// The placement's responses on their way to new ones, and the hops that that will still take.
    places: [[Spectrum; 2]; SIDE_SOURCES],
    gliding_for: usize,
    /// For each output, from the left and from the right.
    responses: [[Spectrum; 2]; 2],
    filters: GainFilters,
    waited: usize,
}

impl Steered {
    pub fn new(framing: &Framing, head: Arc<Hrtf>) -> Self {
        let (placement, blank) =
            (Placement::new(head, framing.size, framing.rate), Spectrum::new(framing.bins()));
        Self {
            framing: *framing,
            analyzer: Analyzer::new(framing),
            band: Band::new(framing.bins(), framing.bin_hz()),
            separator: Separator::new(framing, 0),
            probe: probe(framing.bins()),
            places: placement.responses.clone(),
            placement,
            gliding_for: 0,
            responses: [(); 2].map(|()| [blank.clone(), blank.clone()]),
            gains: vec![blank; SIGNALS],
            filters: GainFilters::new(framing, 2),
            waited: 0,
        }
    }

    fn decide(&mut self, controls: &Controls) {
        let (heard, seconds) = (self.analyzer.analyse(), self.waited as f32 * self.framing.hop_seconds());
        let frame = Frame {
            heard,
            signal: &self.probe,
            probed: Some(heard),
            others: &[],
            voice: None,
            seconds,
            wet: 1.0,
        };
        self.separator.process(controls, &self.band, frame, &mut self.gains);
        if self.placement.update(controls) || controls.is_first_hop() {
            self.gliding_for = if controls.is_first_hop() { 1 } else { GLIDE_HOPS };
        }
        if self.gliding_for > 0 {
            self.gliding_for = self.gliding_for.saturating_sub(self.waited);
            self.glide_places(if self.gliding_for == 0 { 1.0 } else { smoothing(seconds, GLIDE_SECONDS) });
        }
        self.sum_responses();
        self.filters.set_responses(&self.responses, !controls.is_first_hop());
    }

    fn glide_places(&mut self, step: f32) {
        let pairs = self.places.as_flattened_mut().iter_mut().zip(self.placement.responses.as_flattened());
        vectorised!(simd => for (now, wanted) in pairs {
            for at in wanted.steps() {
                now.store(at, now.load(simd, at) * (1.0 - step) + wanted.load(simd, at) * step);
            }
        });
    }

    fn sum_responses(&mut self) {
        let (in_place, sources) = self.gains.split_at(2);
        vectorised!(simd => for (output, [from_left, from_right]) in self.responses.iter_mut().enumerate() {
            for at in from_left.steps() {
                let (stays, zero) = (in_place[output].load(simd, at), Lanes::splat(simd, 0.0));
                let (mut left, mut right) = (Bins { re: stays.re, im: zero }, Bins { re: stays.im, im: zero });
                for (gains, place) in sources.iter().zip(&self.places) {
                    let (gains, response) = (gains.load(simd, at), place[output].load(simd, at));
                    (left, right) = (left + response * gains.re, right + response * gains.im);
                }
                from_left.store(at, left);
                from_right.store(at, right);
            }
        });
    }
}

impl Effect for Steered {
    fn tail(&self) -> usize {
        2 * self.framing.size + HOPS_PER_DECISION * self.framing.hop
    }

    fn reset(&mut self) {
        self.analyzer.reset();
        self.separator.reset();
        self.filters.reset();
    }

    fn process(&mut self, controls: &Controls, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        self.band.glide(controls);
        self.separator.glide(controls);
        self.analyzer.append(&input[0], &input[1]);
        self.waited = if controls.is_first_hop() { HOPS_PER_DECISION } else { self.waited + 1 };
        if self.waited >= HOPS_PER_DECISION || has_unequal_gains(controls) {
            self.decide(controls);
            self.waited = 0;
        }
        self.filters.process(&input[0], &input[1], output);
    }
}
