//! The causal network that turns a frame's features into masks. `training/voice/network.py` has the same layers.

use super::bands::{Bands, Mask};
use super::features::{BANDS, CELLS};
use super::layers::LstmState;
use super::weights::{BLOCKS, EMBEDDING, FRAME_LSTM_SIZE, TARGETS, WEIGHTS, Weights};

pub(super) struct Network {
    weights: &'static Weights,
    pub bands: Bands,
    band_states: [LstmState; 1 + BLOCKS],
    frame_states: [LstmState; BLOCKS],
    pub masks: [Mask; TARGETS],
}

impl Network {
    pub fn new() -> Self {
        Self {
            weights: &WEIGHTS,
            bands: Bands::new(),
            band_states: [(); 1 + BLOCKS].map(|()| LstmState::new(BANDS * EMBEDDING)),
            frame_states: [(); BLOCKS].map(|()| LstmState::new(FRAME_LSTM_SIZE)),
            masks: Mask::for_each_target(CELLS),
        }
    }

    pub fn reset(&mut self) {
        for state in self.band_states.iter_mut().chain(&mut self.frame_states) {
            state.clear();
        }
    }

    pub fn copy_state_from(&mut self, other: &Self) {
        let states = self.band_states.iter_mut().chain(&mut self.frame_states);
        for (state, source) in states.zip(other.band_states.iter().chain(&other.frame_states)) {
            state.copy_from(source);
        }
    }

    /// Computes the masks for this frame, or for the next one if `predicts_next` is set.
    pub fn run(&mut self, features: &[f32], predicts_next: bool) {
        let Self { weights, bands, band_states: [first_state, band_states @ ..], frame_states, masks } = self;
        bands.embeddings.fill(0.0);
        bands.input_layer(&weights.input, features);
        bands.band_mixer(&weights.mixer);
        bands.band_lstm(&weights.band_lstm, first_state);
        for ((block, band_state), frame_state) in weights.blocks.iter().zip(band_states).zip(frame_states) {
            bands.harmonic_layer(&block.harmonics, features);
            bands.frame_lstm(&block.frame_lstm, frame_state);
            bands.band_mixer(&block.mixer);
            bands.band_lstm(&block.band_lstm, band_state);
        }
        let head = if predicts_next { &weights.next_head } else { &weights.current_head };
        bands.head(head, features, None, masks);
    }
}
