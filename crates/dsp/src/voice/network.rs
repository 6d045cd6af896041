//! The causal network that turns a frame's cues into gains. `training/voice/network.py` has the same layers.
//!
//! Each band has a row of features, to which every stage adds what it has found. Nearly all weights are shared by
//! the bands, so what was learned at one pitch holds at another.

use super::Gains;
use super::cues::{BANDS, CELLS, CUES, FINE_CELLS, LOUDNESS, REGRESSION};
use super::layers::{Memory, normalise, rectify, softmax};
use super::matrix::{Sums, multiply};
use super::weights::*;
use crate::simd::*;

const FINE_BANDS: usize = FINE_CELLS / LANES;

/// The bands' features, and room for the steps between the stages.
struct Bands {
    features: Floats,
    normalised: Floats,
    scratch: [Floats; 2],
    /// For each band, a vector for each comb: where the harmonics of the likeliest pitches lie.
    drawn: Floats,
}

pub(super) struct Network {
    weights: &'static Weights,
    bands: Bands,
    first_memory: Memory,
    frame_memory: Memory,
    second_memory: Memory,
    /// For each cell.
    pub gains: Gains,
}

impl Network {
    pub fn new() -> Self {
        Self {
            weights: &WEIGHTS,
            bands: Bands {
                features: zeros(BANDS * FEATURES),
                normalised: zeros(BANDS * FEATURES),
                scratch: [zeros(BANDS * 4 * FEATURES), zeros(BANDS * HIDDEN)],
                drawn: zeros(COMBS * CELLS),
            },
            first_memory: Memory::new(BANDS * FEATURES),
            frame_memory: Memory::new(FRAME_MEMORY),
            second_memory: Memory::new(BANDS * FEATURES),
            gains: Gains::new(CELLS),
        }
    }

    pub fn reset(&mut self) {
        [&mut self.first_memory, &mut self.frame_memory, &mut self.second_memory]
            .into_iter()
            .for_each(Memory::clear);
    }

    pub fn run(&mut self, cues: &[f32]) {
        let (weights, bands) = (self.weights, &mut self.bands);
        weights.embed.apply(rectify(weights.input.apply(cues, &mut bands.scratch[0])), &mut bands.features);
        bands.across_bands(&weights.first_across);
        bands.through_time(&weights.first_time, &mut self.first_memory);
        bands.harmonics(&weights.harmonics, cues);
        bands.whole_frame(&weights.frame, &mut self.frame_memory);
        bands.across_bands(&weights.second_across);
        bands.through_time(&weights.second_time, &mut self.second_memory);
        bands.write_gains(weights, cues, &mut self.gains);
    }
}

impl Bands {
    /// A hidden layer in each band, which also hears four weighted sums of all bands.
    fn across_bands(&mut self, layer: &AcrossBands) {
        let (input, [first, second]) =
            (normalise::<FEATURES>(&self.features, &mut self.normalised), &mut self.scratch);
        let (hidden, shared) = (layer.own.apply(input, first), rectify(layer.shared.apply(input, second)));
        multiply::<BANDS, SHARED>(&layer.sums, shared, Sums::adding_to(hidden, &[]));
        layer.out.add(rectify(hidden), &mut self.features);
    }

    /// A memory in each band.
    fn through_time(&mut self, layer: &ThroughTime, memory: &mut Memory) {
        layer.lstm.step(
            normalise::<FEATURES>(&self.features, &mut self.normalised),
            memory,
            &mut self.scratch[0],
        );
        layer.out.add(&memory.outputs, &mut self.features);
    }

    /// Scores each pitch by the evidence at its harmonics, and draws the harmonics of the likeliest pitches.
    fn harmonics(&mut self, layer: &Harmonics, cues: &[f32]) {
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
    fn whole_frame(&mut self, layer: &WholeFrame, memory: &mut Memory) {
        let (input, [first, second]) =
            (normalise::<FEATURES>(&self.features, &mut self.normalised), &mut self.scratch);
        layer.lstm.step(layer.squeeze.apply(input, second), memory, first);
        layer.out.add(layer.spread.apply(&memory.outputs, first), &mut self.features);
    }

    fn write_gains(&mut self, weights: &Weights, cues: &[f32], gains: &mut Gains) {
        let (input, [first, second]) =
            (normalise::<FEATURES>(&self.features, &mut self.normalised), &mut self.scratch);
        let hidden = rectify(weights.hidden.apply(input, second));
        let (masks, cue_weights) = first.split_at_mut(3 * CELLS);
        let (masks, cue_weights) =
            (weights.masks.apply(hidden, masks), weights.cue_weights.apply(hidden, cue_weights));
        vectorised!(simd => for (band, cue_weights) in cue_weights.as_chunks::<{ CUES + COMBS }>().0.iter().enumerate() {
            let at = band * LANES;
            // A band's features cannot hold every detail of its cells, so it also says how to read their cues.
            let details = cues[at * CUES..][..CUES * LANES].chunks(LANES).chain(self.drawn[at * COMBS..].chunks(LANES));
            let mut odds = load(simd, masks, 3 * at);
            for (&weight, detail) in cue_weights.iter().zip(details) {
                odds = load(simd, detail, 0).mul_add(weight, odds);
            }
            let (mid, cancel) = (sigmoid(odds), sigmoid(load(simd, masks, 3 * at + LANES)));
            store(mid, &mut gains.mid, at);
            store(-mid * cancel * load(simd, cues, at * CUES + REGRESSION * LANES), &mut gains.side_to_mid, at);
            store(sigmoid(odds + load(simd, masks, 3 * at + 2 * LANES)), &mut gains.side, at);
        });
    }
}
