//! The network's layers at work on one frame. `training/voice/layers.py` has the same.
//!
//! Each band has a row of features, to which every layer adds what it has found. Nearly all weights are shared by
//! the bands, so what was learned at one pitch holds at another.

use super::cues::{BANDS, CELLS, CUES, FINE_CELLS, LOUDNESS, REGRESSION, place};
use super::gains::Gains;
use super::layers::{Memory, normalise, rectify, softmax};
use super::matrix::multiply;
use super::sums::Sums;
use super::weights::*;
use crate::simd::*;

const FINE_BANDS: usize = FINE_CELLS / LANES;

/// The bands' features, and room for the steps between the layers.
pub(super) struct Bands {
    pub features: Floats,
    normalised: Floats,
    scratch: [Floats; 2],
    /// For each band, a vector for each comb: where the harmonics of the likeliest pitches lie.
    drawn: Floats,
}

/// What a head gives for one target, in each cell.
pub(super) struct Verdict {
    pub gains: Gains,
    /// The logarithm of the odds that the mid is the target.
    pub odds: Floats,
}

impl Bands {
    pub fn new() -> Self {
        Self {
            features: zeros(BANDS * FEATURES),
            normalised: zeros(BANDS * FEATURES),
            scratch: [zeros(BANDS * 4 * FEATURES), zeros(BANDS * WIDE_HIDDEN)],
            drawn: zeros(COMBS * CELLS),
        }
    }

    /// A hidden layer from each band's inputs.
    pub fn take_in<const INPUTS: usize, const WIDTH: usize>(
        &mut self,
        layer: &Input<INPUTS, WIDTH>,
        inputs: &[f32],
    ) {
        layer.out.add(rectify(layer.hidden.apply(inputs, &mut self.scratch[0])), &mut self.features);
    }

    /// A hidden layer in each band, which also hears four weighted sums of all bands.
    pub fn across_bands(&mut self, layer: &AcrossBands) {
        let (input, [first, second]) =
            (normalise::<FEATURES>(&self.features, &mut self.normalised), &mut self.scratch);
        let (hidden, shared) = (layer.own.apply(input, first), rectify(layer.shared.apply(input, second)));
        multiply::<BANDS, SHARED>(&layer.sums, shared, Sums::adding_to(hidden, &[]));
        layer.out.add(rectify(hidden), &mut self.features);
    }

    /// A memory in each band.
    pub fn through_time(&mut self, layer: &ThroughTime, memory: &mut Memory) {
        layer.lstm.step(
            normalise::<FEATURES>(&self.features, &mut self.normalised),
            memory,
            &mut self.scratch[0],
        );
        layer.out.add(&memory.outputs, &mut self.features);
    }

    /// Scores each pitch by the evidence at its harmonics, and draws the harmonics of the likeliest pitches.
    pub fn harmonics(&mut self, layer: &Harmonics, cues: &[f32]) {
        let [first, second] = &mut self.scratch;
        let input = normalise::<FEATURES>(&self.features[..FINE_BANDS * FEATURES], &mut self.normalised);
        let (by_band, by_comb) = (layer.evidence.apply(input, first), &mut second[..COMBS * FINE_CELLS]);
        let vectors = || (0..FINE_BANDS).flat_map(|band| (0..COMBS).map(move |comb| (band, comb)));
        vectorised!(simd => for (band, comb) in vectors() {
            let loudness = load(simd, cues, (band * CUES + LOUDNESS) * LANES);
            let evidence = load(simd, by_band, (band * COMBS + comb) * LANES) + loudness;
            store(evidence, by_comb, comb * FINE_CELLS + band * LANES);
        });
        let likelihoods = softmax::<PITCHES>(layer.score.apply(by_comb, first));
        let by_comb = layer.draw.apply(likelihoods, second);
        vectorised!(simd => for (band, comb) in vectors() {
            store(load(simd, by_comb, comb * FINE_CELLS + band * LANES), &mut self.drawn, (band * COMBS + comb) * LANES);
        });
        layer.out.add(&self.drawn, &mut self.features);
    }

    /// One memory over a few features of every band.
    pub fn whole_frame(&mut self, layer: &WholeFrame, memory: &mut Memory) {
        let (input, [first, second]) =
            (normalise::<FEATURES>(&self.features, &mut self.normalised), &mut self.scratch);
        layer.lstm.step(layer.squeeze.apply(input, second), memory, first);
        layer.out.add(layer.spread.apply(&memory.outputs, first), &mut self.features);
    }

    /// A band's features cannot hold every detail of its cells, so they also say how to read those: the `cues`, and
    /// four `extras` for each target and band, or else the drawn harmonics.
    pub fn decide<const MASKS: usize>(
        &mut self,
        head: &Head<MASKS>,
        cues: &[f32],
        extras: Option<&[Floats; TARGETS]>,
        verdicts: &mut [Verdict; TARGETS],
    ) {
        let band_cells = MASKS / TARGETS / 3;
        let (input, [first, second]) =
            (normalise::<FEATURES>(&self.features, &mut self.normalised), &mut self.scratch);
        let hidden = rectify(head.hidden.apply(input, second));
        let (masks, weights) = first.split_at_mut(BANDS * MASKS);
        let (masks, weights) = (head.masks.apply(hidden, masks), head.detail_weights.apply(hidden, weights));
        let rows = masks.chunks(3 * band_cells).zip(weights.as_chunks::<DETAILS>().0).enumerate();
        vectorised!(simd => for (row, (masks, weights)) in rows {
            let (start, target) = (row / TARGETS * band_cells, row % TARGETS);
            let extras = &extras.map_or(&self.drawn, |extras| &extras[target])[start * COMBS..];
            let Verdict { gains, odds: all_odds } = &mut verdicts[target];
            for within in (0..band_cells).step_by(LANES) {
                let details = cues[start * CUES..].chunks(band_cells).take(CUES).chain(extras.chunks(band_cells));
                let (at, mut odds) = (start + within, load(simd, masks, within));
                for (&weight, detail) in weights.iter().zip(details) {
                    odds = load(simd, detail, within).mul_add(weight, odds);
                }
                let (mid, cancel) = (sigmoid(odds), sigmoid(load(simd, masks, band_cells + within)));
                let regression = load(simd, cues, place(REGRESSION, at, band_cells / LANES));
                store(odds, all_odds, at);
                store(mid, &mut gains.mid, at);
                store(-mid * cancel * regression, &mut gains.side_to_mid, at);
                store(sigmoid(odds + load(simd, masks, 2 * band_cells + within)), &mut gains.side, at);
            }
        });
    }
}

impl Verdict {
    pub fn for_each_target(cells: usize) -> [Self; TARGETS] {
        [(); TARGETS].map(|()| Self { gains: Gains::new(cells), odds: zeros(cells) })
    }
}
