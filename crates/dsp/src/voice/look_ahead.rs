//! The extra layers that the quality mode runs after the network, to make use of that mode's longer latency.
//!
//! Their masks are for a frame of twice the usual length, which ends where the network's latest frame ends. The network
//! has then seen one hop beyond the long frame's centre, and the long frame resolves harmonics that are twice as close.

use super::bands::Mask;
use super::features::{BANDS, CELLS, FEATURES};
use super::layers::{LstmState, layer_norm};
use super::network::Network;
use super::weights::*;
use crate::simd::*;

const BAND_CELLS: usize = 2 * LANES;
/// The number of ordinary frames that overlap a long one. The head reads the logits of each.
const RECENT_FRAMES: usize = SKIP_INPUTS - FEATURES;

pub(super) struct LookAhead {
    weights: &'static LookAheadWeights,
    /// For each band: its normalised embedding now and one frame ago, and the long frame's features.
    inputs: Floats,
    /// For each target and band, the logits of the recent frames in the long frame's cells, oldest first.
    recent_logits: [Floats; TARGETS],
    frame_state: LstmState,
    band_state: LstmState,
    pub masks: [Mask; TARGETS],
}

impl LookAhead {
    pub fn new() -> Self {
        Self {
            weights: &WEIGHTS.look_ahead,
            inputs: zeros(BANDS * LOOK_AHEAD_INPUTS),
            recent_logits: [(); TARGETS].map(|()| zeros(RECENT_FRAMES * 2 * CELLS)),
            frame_state: LstmState::new(FRAME_LSTM_SIZE),
            band_state: LstmState::new(BANDS * EMBEDDING),
            masks: Mask::for_each_target(2 * CELLS),
        }
    }

    pub fn reset(&mut self) {
        self.inputs.fill(0.0);
        self.frame_state.clear();
        self.band_state.clear();
        for logits in &mut self.recent_logits {
            logits.fill(0.0);
        }
    }

    /// Computes the long frame's masks from the embeddings and logits that `network` has just produced.
    pub fn run(&mut self, network: &mut Network, long_features: &[f32]) {
        let bands = &mut network.bands;
        let rows = self.inputs.as_chunks_mut::<LOOK_AHEAD_INPUTS>().0;
        let sources = bands.embeddings.chunks(EMBEDDING).zip(long_features.chunks(FEATURES * BAND_CELLS));
        for (inputs, (embedding, features)) in rows.iter_mut().zip(sources) {
            inputs.copy_within(..EMBEDDING, EMBEDDING);
            layer_norm::<EMBEDDING>(embedding, inputs);
            inputs[2 * EMBEDDING..].copy_from_slice(features);
        }
        for (recent, mask) in self.recent_logits.iter_mut().zip(&network.masks) {
            push_logits(&mask.logits, recent);
        }
        bands.input_layer(&self.weights.input, &self.inputs);
        bands.band_mixer(&self.weights.first_mixer);
        bands.frame_lstm(&self.weights.frame_lstm, &mut self.frame_state);
        bands.band_mixer(&self.weights.second_mixer);
        bands.band_lstm(&self.weights.band_lstm, &mut self.band_state);
        bands.head(&self.weights.head, long_features, Some(&self.recent_logits), &mut self.masks);
    }
}

/// Appends a frame's logits to `recent`, interpolated to twice as many cells.
fn push_logits(logits: &[f32], recent: &mut [f32]) {
    let scaled = |cell: usize| (logits[cell.min(CELLS - 1)] / 4.0).clamp(-3.0, 3.0);
    for (band, frames) in recent.as_chunks_mut::<{ RECENT_FRAMES * BAND_CELLS }>().0.iter_mut().enumerate() {
        frames.copy_within(BAND_CELLS.., 0);
        let newest = &mut frames[(RECENT_FRAMES - 1) * BAND_CELLS..];
        for (cell, pair) in (band * LANES..).zip(newest.as_chunks_mut().0) {
            *pair = [scaled(cell), (scaled(cell) + scaled(cell + 1)) / 2.0];
        }
    }
}
