//! Estimates the source's own signal, so that other sound in the same bin survives.
//!
//! [`means`](super::means) subtracts from each bin what belongs to other sources, and measures the interference:
//! the power of the sound that cannot be the source, relative to the power of the remainder. The lower the
//! interference, the more of the remainder is selected. A small [`network`] first corrects it from further [`Cues`].

use super::cues::{COUNT, Cues};
use super::means::{Means, share};
use super::{DEFAULT_XI, network};
use crate::effect::SpectralContext;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

/// The `on_target` of [`Means::update`] at the default width.
const ON_TARGET: f32 = 1e-2;
/// The vectors whose cues are held at a time.
const BATCH: usize = 8;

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
    pub fn select(
        &mut self,
        pan: f32,
        xi: f32,
        phase: f32,
        context: SpectralContext,
        input: &[Spectrum; 2],
        part: &mut [Spectrum],
    ) {
        let [cosine, sine] = crate::pan::gains_f32(pan.into());
        // About the centre Ψ grows as the square of the angle, and so does |V|²/|U|²: both widths go as √ξ.
        let width = (xi / DEFAULT_XI as f32).sqrt();
        self.means.update([cosine, sine], ON_TARGET * width, phase, context);
        vectorised!(simd => for at in input[0].steps() {
            store(self.means.interference(simd, at), &mut self.interferences, at);
        });
        self.cues.update(&self.means, &self.interferences, context.seconds);
        self.correct(phase);
        let [first, second, ..] = part else { return };
        vectorised!(simd => {
            let count = first.vector_count();
            let (lefts, rights) = (input[0].vectors(count), input[1].vectors(count));
            let (mut first, mut second) = (first.vectors_mut(count), second.vectors_mut(count));
            let cancellations = self.means.cancellation.vectors(count);
            for (vector, interferences) in (0..count).zip(self.interferences.as_chunks::<LANES>().0) {
                let interference = (load(simd, interferences, 0) * (1.0 / width)).min(1e4);
                let (left, right) = (lefts.load(simd, vector), rights.load(simd, vector));
                let (along, minus_across) = (left * cosine + right * sine, left * sine - right * cosine);
                let source = minus_across.mul_add(cancellations.load(simd, vector), along) * share(interference);
                first.store(vector, source * cosine);
                second.store(vector, source * sine);
            }
        });
    }

    /// In three loops, each short enough for the processor to work on several vectors at once.
    fn correct(&mut self, phase: f32) {
        vectorised!(simd => {
            let mut inputs = [[Lanes::splat(simd, 0.0); COUNT]; BATCH];
            let mut outputs = [Lanes::splat(simd, 0.0); BATCH];
            let vectors = self.cues.steps().count();
            for first in (0..vectors).step_by(BATCH) {
                let steps = || (first..vectors.min(first + BATCH)).map(|vector| vector * LANES);
                for (inputs, at) in inputs.iter_mut().zip(steps()) {
                    *inputs = network::inputs(self.cues.load(&self.means, load(simd, &self.interferences, at), at));
                }
                for ((output, inputs), _) in outputs.iter_mut().zip(&inputs).zip(steps()) {
                    *output = network::output(inputs);
                }
                for (&output, at) in outputs.iter().zip(steps()) {
                    // The network knows no delayed sources.
                    let factor = network::factor(output).mul_add(1.0 - phase, phase);
                    store(load(simd, &self.interferences, at) * factor, &mut self.interferences, at);
                }
            }
        });
    }
}
