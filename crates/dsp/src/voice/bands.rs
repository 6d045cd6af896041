//! The network's layers at work on one frame. `training/voice/layers.py` has the same.
//!
//! Each band has a row of embeddings, to which every layer adds what it has found. Nearly all weights are shared by
//! the bands, so what was learned at one pitch holds at another.

use super::features::{BANDS, CELLS, FEATURES, FINE_CELLS, LOUDNESS, REGRESSION, place};
use super::gains::Gains;
use super::layers::{LstmState, normalise, rectify, softmax};
use super::matrix::multiply;
use super::sums::Sums;
use super::weights::*;
use crate::simd::*;

const FINE_BANDS: usize = FINE_CELLS / LANES;

/// The bands' embeddings, and room for the steps between the layers.
pub(super) struct Bands {
    pub embeddings: Floats,
    normalised: Floats,
    scratch: [Floats; 2],
    /// For each band, a vector for each comb: where the harmonics of the likeliest pitches lie.
    drawn: Floats,
}

/// What a head gives for one target, in each cell.
pub(super) struct Mask {
    pub gains: Gains,
    /// The logarithm of the odds that the mid is the target.
    pub odds: Floats,
}

impl Bands {
    pub fn new() -> Self {
        Self {
            embeddings: zeros(BANDS * EMBEDDING),
            normalised: zeros(BANDS * EMBEDDING),
            scratch: [zeros(BANDS * 4 * EMBEDDING), zeros(BANDS * WIDE_HIDDEN)],
            drawn: zeros(COMBS * CELLS),
        }
    }

    /// A hidden layer from each band's inputs.
    pub fn take_in<const INPUTS: usize, const WIDTH: usize>(
        &mut self,
        layer: &Input<INPUTS, WIDTH>,
        inputs: &[f32],
    ) {
        layer.out.add(rectify(layer.hidden.apply(inputs, &mut self.scratch[0])), &mut self.embeddings);
    }

    /// A hidden layer in each band, which also hears four weighted sums of all bands.
    pub fn across_bands(&mut self, layer: &AcrossBands) {
        let (input, [first, second]) =
            (normalise::<EMBEDDING>(&self.embeddings, &mut self.normalised), &mut self.scratch);
        let (hidden, shared) = (layer.own.apply(input, first), rectify(layer.shared.apply(input, second)));
        multiply::<BANDS, SHARED>(&layer.sums, shared, Sums::adding_to(hidden, &[]));
        layer.out.add(rectify(hidden), &mut self.embeddings);
    }

    /// A memory in each band.
    pub fn through_time(&mut self, layer: &ThroughTime, memory: &mut LstmState) {
        layer.lstm.step(
            normalise::<EMBEDDING>(&self.embeddings, &mut self.normalised),
            memory,
            &mut self.scratch[0],
        );
        layer.out.add(&memory.outputs, &mut self.embeddings);
    }

    /// Scores each pitch by the evidence at its harmonics, and draws the harmonics of the likeliest pitches.
    pub fn harmonics(&mut self, layer: &Harmonics, features: &[f32]) {
        let [first, second] = &mut self.scratch;
        let input = normalise::<EMBEDDING>(&self.embeddings[..FINE_BANDS * EMBEDDING], &mut self.normalised);
        let (by_band, by_comb) = (layer.evidence.apply(input, first), &mut second[..COMBS * FINE_CELLS]);
        let vectors = || (0..FINE_BANDS).flat_map(|band| (0..COMBS).map(move |comb| (band, comb)));
        vectorised!(simd => for (band, comb) in vectors() {
            let loudness = load(simd, features, (band * FEATURES + LOUDNESS) * LANES);
            let evidence = load(simd, by_band, (band * COMBS + comb) * LANES) + loudness;
            store(evidence, by_comb, comb * FINE_CELLS + band * LANES);
        });
        let likelihoods = softmax::<PITCHES>(layer.score.apply(by_comb, first));
        let by_comb = layer.draw.apply(likelihoods, second);
        vectorised!(simd => for (band, comb) in vectors() {
            store(load(simd, by_comb, comb * FINE_CELLS + band * LANES), &mut self.drawn, (band * COMBS + comb) * LANES);
        });
        layer.out.add(&self.drawn, &mut self.embeddings);
    }

    /// One memory over a few embeddings of every band.
    pub fn whole_frame(&mut self, layer: &WholeFrame, memory: &mut LstmState) {
        let (input, [first, second]) =
            (normalise::<EMBEDDING>(&self.embeddings, &mut self.normalised), &mut self.scratch);
        layer.lstm.step(layer.squeeze.apply(input, second), memory, first);
        layer.out.add(layer.spread.apply(&memory.outputs, first), &mut self.embeddings);
    }

    /// A band's embeddings cannot hold every detail of its cells, so they also say how to read those: the `features`, and
    /// four `extras` for each target and band, or else the drawn harmonics.
    pub fn decide<const MASKS: usize>(
        &mut self,
        head: &Head<MASKS>,
        features: &[f32],
        extras: Option<&[Floats; TARGETS]>,
        masks: &mut [Mask; TARGETS],
    ) {
        let band_cells = MASKS / TARGETS / 3;
        let (input, [first, second]) =
            (normalise::<EMBEDDING>(&self.embeddings, &mut self.normalised), &mut self.scratch);
        let hidden = rectify(head.hidden.apply(input, second));
        let (logits, weights) = first.split_at_mut(BANDS * MASKS);
        let (logits, weights) =
            (head.logits.apply(hidden, logits), head.detail_weights.apply(hidden, weights));
        let rows = logits.chunks(3 * band_cells).zip(weights.as_chunks::<DETAILS>().0).enumerate();
        vectorised!(simd => for (row, (logits, weights)) in rows {
            let (start, target) = (row / TARGETS * band_cells, row % TARGETS);
            let extras = &extras.map_or(&self.drawn, |extras| &extras[target])[start * COMBS..];
            let Mask { gains, odds: all_odds } = &mut masks[target];
            for within in (0..band_cells).step_by(LANES) {
                let details = features[start * FEATURES..].chunks(band_cells).take(FEATURES).chain(extras.chunks(band_cells));
                let (at, mut odds) = (start + within, load(simd, logits, within));
                for (&weight, detail) in weights.iter().zip(details) {
                    odds = load(simd, detail, within).mul_add(weight, odds);
                }
                let (mid, cancel) = (sigmoid(odds), sigmoid(load(simd, logits, band_cells + within)));
                let regression = load(simd, features, place(REGRESSION, at, band_cells / LANES));
                store(odds, all_odds, at);
                store(mid, &mut gains.mid, at);
                store(-mid * cancel * regression, &mut gains.side_to_mid, at);
                store(sigmoid(odds + load(simd, logits, 2 * band_cells + within)), &mut gains.side, at);
            }
        });
    }
}

impl Mask {
    pub fn for_each_target(cells: usize) -> [Self; TARGETS] {
        [(); TARGETS].map(|()| Self { gains: Gains::new(cells), odds: zeros(cells) })
    }
}
