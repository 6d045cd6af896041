//! Runs the network's layers on one frame. `training/voice/layers.py` defines the same layers.
//!
//! Each band has an embedding, to which every layer adds its output. The bands share nearly all weights, so what the
//! network has learned at one pitch also holds at another.

use super::features::{BANDS, CELLS, FEATURES, FINE_BANDS, FINE_CELLS, LEAD_LEVEL, REGRESSION};
use super::gains::VoiceGains;
use super::layers::{LstmState, add_band_sums, layer_norm, softmax};
use super::weights::*;
use crate::simd::*;

/// The bands' embeddings, and the buffers that the layers work in.
pub(super) struct Bands {
    pub embeddings: Floats,
    normalised: Floats,
    scratch: [Floats; 2],
    /// For each band and each comb, a vector that marks the harmonics of the likeliest pitches.
    combs: Floats,
}

/// The network's output for one target, with a value for each cell.
pub(super) struct Mask {
    pub gains: VoiceGains,
    /// The log-odds that the mid is the target.
    pub logits: Floats,
}

impl Bands {
    pub fn new() -> Self {
        Self {
            embeddings: zeros(BANDS * EMBEDDING),
            normalised: zeros(BANDS * EMBEDDING),
            scratch: [zeros(BANDS * 4 * EMBEDDING), zeros(BANDS * WIDE_HIDDEN)],
            combs: zeros(COMBS * CELLS),
        }
    }

    /// Passes each band's inputs through one hidden layer.
    pub fn input_layer<const INPUTS: usize, const WIDTH: usize>(
        &mut self,
        layer: &InputLayer<INPUTS, WIDTH>,
        inputs: &[f32],
    ) {
        let hidden = layer.hidden.apply(inputs, &mut self.scratch[0]);
        layer.out.add(hidden, &mut self.embeddings);
    }

    /// Runs a hidden layer in each band, whose input includes four weighted sums over all bands.
    pub fn band_mixer(&mut self, layer: &BandMixer) {
        let [first, second] = &mut self.scratch;
        let input = layer_norm::<EMBEDDING>(&self.embeddings, &mut self.normalised);
        let hidden = layer.own.apply(input, first);
        add_band_sums::<SHARED>(&layer.mixing, layer.shared.apply(input, second), hidden);
        layer.out.add(hidden, &mut self.embeddings);
    }

    /// Runs an LSTM in each band.
    pub fn band_lstm(&mut self, layer: &BandLstm, state: &mut LstmState) {
        let input = layer_norm::<EMBEDDING>(&self.embeddings, &mut self.normalised);
        layer.lstm.step(input, state, &mut self.scratch[0]);
        layer.out.add(&state.outputs, &mut self.embeddings);
    }

    /// Scores each pitch by the evidence at its harmonics, and makes combs from the likeliest pitches.
    pub fn harmonic_layer(&mut self, layer: &HarmonicLayer, features: &[f32]) {
        let [first, second] = &mut self.scratch;
        let input = layer_norm::<EMBEDDING>(&self.embeddings[..FINE_BANDS * EMBEDDING], &mut self.normalised);
        let by_band = layer.evidence.apply(input, first);
        let by_comb = &mut second[..COMBS * FINE_CELLS];
        let vectors = || (0..FINE_BANDS).flat_map(|band| (0..COMBS).map(move |comb| (band, comb)));
        vectorised!(simd => for (band, comb) in vectors() {
            let level = load(simd, features, (band * FEATURES + LEAD_LEVEL) * LANES);
            let evidence = load(simd, by_band, (band * COMBS + comb) * LANES) + level;
            store(evidence, by_comb, comb * FINE_CELLS + band * LANES);
        });
        let probabilities = softmax::<PITCHES>(layer.to_pitches.apply(by_comb, first));
        let by_comb = layer.to_combs.apply(probabilities, second);
        vectorised!(simd => for (band, comb) in vectors() {
            let values = load(simd, by_comb, comb * FINE_CELLS + band * LANES);
            store(values, &mut self.combs, (band * COMBS + comb) * LANES);
        });
        layer.out.add(&self.combs, &mut self.embeddings);
    }

    /// Runs one LSTM over a few values from every band.
    pub fn frame_lstm(&mut self, layer: &FrameLstm, state: &mut LstmState) {
        let [first, second] = &mut self.scratch;
        let input = layer_norm::<EMBEDDING>(&self.embeddings, &mut self.normalised);
        layer.lstm.step(layer.squeeze.apply(input, second), state, first);
        layer.out.add(layer.expand.apply(&state.outputs, first), &mut self.embeddings);
    }

    /// Turns the embeddings into a mask for each target.
    ///
    /// An embedding is too small to describe each cell of its band, so the head has a skip connection: it predicts
    /// weights for the cells' own `features` and for four more inputs. Those are `extra_inputs`, or else the combs.
    pub fn head<const OUTPUTS: usize>(
        &mut self,
        head: &Head<OUTPUTS>,
        features: &[f32],
        extra_inputs: Option<&[Floats; TARGETS]>,
        masks: &mut [Mask; TARGETS],
    ) {
        let [first, second] = &mut self.scratch;
        let input = layer_norm::<EMBEDDING>(&self.embeddings, &mut self.normalised);
        let hidden = head.hidden.apply(input, second);
        let (outputs, weights) = first.split_at_mut(BANDS * OUTPUTS);
        let outputs = head.out.apply(hidden, outputs);
        let weights = head.skip_weights.apply(hidden, weights);
        vectorised!(simd => for (row, weights) in weights.as_chunks::<SKIP_INPUTS>().0.iter().enumerate() {
            // Constant lengths spare the loops below their bounds checks.
            let band_cells = const { OUTPUTS / TARGETS / 3 };
            let outputs = &outputs[row * 3 * band_cells..][..3 * band_cells];
            let start = row / TARGETS * band_cells;
            let target = row % TARGETS;
            let extra = &extra_inputs.map_or(&self.combs, |inputs| &inputs[target])[start * COMBS..][..COMBS * band_cells];
            let features = &features[start * FEATURES..][..FEATURES * band_cells];
            let Mask { gains, logits } = &mut masks[target];
            for offset in (0..band_cells).step_by(LANES) {
                let at = start + offset;
                let mut logit = load(simd, outputs, offset);
                for (index, &weight) in weights[..FEATURES].iter().enumerate() {
                    logit = load(simd, features, index * band_cells + offset).mul_add(weight, logit);
                }
                for (index, &weight) in weights[FEATURES..].iter().enumerate() {
                    logit = load(simd, extra, index * band_cells + offset).mul_add(weight, logit);
                }
                let mid = sigmoid(logit);
                let cancel = sigmoid(load(simd, outputs, band_cells + offset));
                let regression = load(simd, features, REGRESSION * band_cells + offset);
                store(logit, logits, at);
                store(mid, &mut gains.mid, at);
                store(-mid * cancel * regression, &mut gains.side_to_mid, at);
                store(sigmoid(logit + load(simd, outputs, 2 * band_cells + offset)), &mut gains.side, at);
            }
        });
    }
}

impl Mask {
    pub fn for_each_target(cells: usize) -> [Self; TARGETS] {
        [(); TARGETS].map(|()| Self { gains: VoiceGains::new(cells), logits: zeros(cells) })
    }
}
