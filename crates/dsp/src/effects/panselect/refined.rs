//! Estimates the source's own signal, so that other sound in the same bin survives.
//!
//! The source is a share of what the [`means`](super::means) leave unexplained. A plain rule doubts that
//! share by the level across the source, and a small [`network`] corrects the doubt from further [`Cues`].

use super::cues::Cues;
use super::means::{Means, share};
use super::{DEFAULT_XI, network};
use crate::framing::Framing;
use crate::simd::*;
use crate::spectrum::Spectrum;

/// See [`Means::follow`]; at the default width.
const ON_TARGET: f32 = 1e-2;

pub(super) struct Refined {
    means: Means,
    cues: Cues,
    doubts: Floats,
}

impl Refined {
    pub fn new(framing: &Framing) -> Self {
        Self { means: Means::new(framing), cues: Cues::new(framing), doubts: zeros(framing.bins()) }
    }

    pub fn reset(&mut self) {
        self.means.reset();
        self.cues.reset();
    }

    /// Writes the source, panned to where it was found.
    pub fn select(&mut self, pan: f32, xi: f32, input: &[Spectrum; 2], part: &mut [Spectrum]) {
        let [cosine, sine] = crate::pan::exact_gains(pan.into());
        // About the centre Ψ grows as the square of the angle, and so does |V|²/|U|²: both widths go as √ξ.
        let width = (xi / DEFAULT_XI as f32).sqrt();
        self.means.follow([cosine, sine], ON_TARGET * width, input);
        vectorised!(simd => for at in input[0].steps() {
            store(self.means.doubt(simd, at), &mut self.doubts, at);
        });
        self.cues.follow(&self.means, &self.doubts);
        vectorised!(simd => for at in self.cues.steps() {
            let doubt = load(simd, &self.doubts, at);
            store(doubt * network::correction(&self.cues.load(&self.means, doubt, at)), &mut self.doubts, at);
        });
        vectorised!(simd => for at in input[0].steps() {
            let doubt = (load(simd, &self.doubts, at) * (1.0 / width)).min(1e4);
            let source = self.means.remainder.load(simd, at) * share(doubt);
            part[0].store(at, source * cosine);
            part[1].store(at, source * sine);
        });
    }
}
