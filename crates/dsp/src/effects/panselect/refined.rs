//! Estimates the source's own signal, so that other sound in the same bin survives.
//!
//! The [`Canceller`] subtracts from each bin what belongs to other sources, and measures the interference: the power of
//! the sound that cannot be the source, relative to the power of the remainder. The lower the interference, the more of
//! the remainder is selected. A small [`network`] first corrects it from further [`Features`].

use super::canceller::{Canceller, share};
use super::features::{FEATURE_COUNT, Features};
use super::network;
use super::params::DEFAULT_XI;
use crate::effect::SpectralContext;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::stereo::pan;

/// The `leakage` of [`Canceller::update`] at the default width.
const DEFAULT_LEAKAGE: f32 = 1e-2;
/// The number of vectors whose features are computed together.
const BATCH: usize = 8;

pub(super) struct Refined {
    canceller: Canceller,
    features: Features,
    interferences: Floats,
}

impl Refined {
    pub fn new(framing: &Framing) -> Self {
        Self {
            canceller: Canceller::new(framing),
            features: Features::new(framing),
            interferences: zeros(framing.bins()),
        }
    }

    pub fn reset(&mut self) {
        self.canceller.reset();
        self.features.reset();
    }

    /// Writes the source, panned to where it was found.
    pub fn select(
        &mut self,
        pan: f32,
        xi: f32,
        phase_weight: f32,
        context: SpectralContext,
        input: &[Spectrum; 2],
        part: &mut [Spectrum],
    ) {
        let [cosine, sine] = pan::gains_f32(pan.into());
        // About the centre Ψ grows as the square of the angle, and so does |V|²/|U|²: both widths go as √ξ.
        let width = (xi / DEFAULT_XI as f32).sqrt();
        self.canceller.update([cosine, sine], DEFAULT_LEAKAGE * width, phase_weight, context);
        vectorised!(simd => for at in input[0].steps() {
            store(self.canceller.interference(simd, at), &mut self.interferences, at);
        });
        self.features.update(&self.canceller, &self.interferences, context.seconds);
        self.correct(phase_weight);
        let [first, second, ..] = part else { return };
        vectorised!(simd => {
            let count = first.vector_count();
            let lefts = input[0].vectors(count);
            let rights = input[1].vectors(count);
            let mut first = first.vectors_mut(count);
            let mut second = second.vectors_mut(count);
            let cancellations = self.canceller.cancellation.vectors(count);
            for (vector, interferences) in (0..count).zip(self.interferences.as_chunks::<LANES>().0) {
                let interference = (load(simd, interferences, 0) * (1.0 / width)).min(1e4);
                let left = lefts.load(simd, vector);
                let right = rights.load(simd, vector);
                let along = left * cosine + right * sine;
                let minus_across = left * sine - right * cosine;
                let remainder = minus_across.mul_add(cancellations.load(simd, vector), along);
                let source = remainder * share(interference);
                first.store(vector, source * cosine);
                second.store(vector, source * sine);
            }
        });
    }

    /// Multiplies the interference by the network's factor. Each of the three loops is short enough for the processor
    /// to overlap several vectors.
    fn correct(&mut self, phase_weight: f32) {
        vectorised!(simd => {
            let mut inputs = [[Lanes::splat(simd, 0.0); FEATURE_COUNT]; BATCH];
            let mut outputs = [Lanes::splat(simd, 0.0); BATCH];
            let vectors = self.features.steps().count();
            for first in (0..vectors).step_by(BATCH) {
                let steps = || (first..vectors.min(first + BATCH)).map(|vector| vector * LANES);
                for (inputs, at) in inputs.iter_mut().zip(steps()) {
                    let interference = load(simd, &self.interferences, at);
                    *inputs = network::inputs(self.features.load(&self.canceller, interference, at));
                }
                for ((output, inputs), _) in outputs.iter_mut().zip(&inputs).zip(steps()) {
                    *output = network::output(inputs);
                }
                for (&output, at) in outputs.iter().zip(steps()) {
                    // The network was not trained on delayed sources.
                    let factor = network::factor(output).mul_add(1.0 - phase_weight, phase_weight);
                    store(load(simd, &self.interferences, at) * factor, &mut self.interferences, at);
                }
            }
        });
    }
}
