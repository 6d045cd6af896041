//! Estimates the source's own signal, so that other sound in the same bin survives.
//!
//! [`means`](super::means) subtracts from each bin what belongs to other sources, and measures the interference:
//! the power of the sound that cannot be the source, relative to the power of the remainder. The lower the
//! interference, the more of the remainder is selected. A small [`network`] first corrects it from further [`Cues`].

use super::cues::Cues;
use super::means::{Means, share};
use super::{DEFAULT_XI, network};
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

/// The `on_target` of [`Means::update`] at the default width.
const ON_TARGET: f32 = 1e-2;

pub(super) struct Refined {
    means: Means,
    cues: Cues,
    interferences: Floats,
}

impl Refined {
    pub fn new(framing: &Framing) -> Self {
        Self { means: Means::new(framing), cues: Cues::new(framing), interferences: zeros(framing.bins()) }
    }

    pub fn reset(&mut self) {
        self.means.reset();
        self.cues.reset();
    }

    /// Writes the source, panned to where it was found.
    pub fn select(&mut self, pan: f32, xi: f32, phase: f32, input: &[Spectrum; 2], part: &mut [Spectrum]) {
        let [cosine, sine] = crate::pan::exact_gains(pan.into());
        // About the centre Ψ grows as the square of the angle, and so does |V|²/|U|²: both widths go as √ξ.
        let width = (xi / DEFAULT_XI as f32).sqrt();
        self.means.update([cosine, sine], ON_TARGET * width, phase, input);
        vectorised!(simd => for at in input[0].steps() {
            store(self.means.interference(simd, at), &mut self.interferences, at);
        });
        self.cues.update(&self.means, &self.interferences);
        vectorised!(simd => for at in self.cues.steps() {
            let interference = load(simd, &self.interferences, at);
            let correction = network::correction(&self.cues.load(&self.means, interference, at));
            // The network knows no delayed sources.
            store(interference * correction.mul_add(1.0 - phase, phase), &mut self.interferences, at);
        });
        vectorised!(simd => for at in input[0].steps() {
            let interference = (load(simd, &self.interferences, at) * (1.0 / width)).min(1e4);
            let source = self.means.remainder.load(simd, at) * share(interference);
            part[0].store(at, source * cosine);
            part[1].store(at, source * sine);
        });
    }
}
