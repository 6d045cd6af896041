//! The causal network that turns a frame's features into gains. `training/voice/network.py` has the same layers.

use super::bands::{Bands, Mask};
use super::features::{BANDS, CELLS};
use super::layers::LstmState;
use super::weights::{EMBEDDING, FRAME_MEMORY, STAGES, TARGETS, WEIGHTS, Weights};

pub(super) struct Network {
    weights: &'static Weights,
    pub bands: Bands,
    band_memories: [LstmState; 1 + STAGES],
    frame_memories: [LstmState; STAGES],
    pub masks: [Mask; TARGETS],
}

impl Network {
    pub fn new() -> Self {
        Self {
            weights: &WEIGHTS,
            bands: Bands::new(),
            band_memories: [(); 1 + STAGES].map(|()| LstmState::new(BANDS * EMBEDDING)),
            frame_memories: [(); STAGES].map(|()| LstmState::new(FRAME_MEMORY)),
            masks: Mask::for_each_target(CELLS),
        }
    }

    pub fn reset(&mut self) {
        self.band_memories.iter_mut().chain(&mut self.frame_memories).for_each(LstmState::clear);
    }

    pub fn copy_state_from(&mut self, other: &Self) {
        let memories = self.band_memories.iter_mut().chain(&mut self.frame_memories);
        for (memory, source) in memories.zip(other.band_memories.iter().chain(&other.frame_memories)) {
            memory.copy_from(source);
        }
    }

    /// The masks are on this frame, or with `predicts`, on the one after it.
    pub fn run(&mut self, features: &[f32], predicts: bool) {
        let (weights, bands, [first_memory, memories @ ..]) =
            (self.weights, &mut self.bands, &mut self.band_memories);
        bands.embeddings.fill(0.0);
        bands.take_in(&weights.input, features);
        bands.across_bands(&weights.across);
        bands.through_time(&weights.time, first_memory);
        for ((stage, memory), frame_memory) in
            weights.stages.iter().zip(memories).zip(&mut self.frame_memories)
        {
            bands.harmonics(&stage.harmonics, features);
            bands.whole_frame(&stage.frame, frame_memory);
            bands.across_bands(&stage.across);
            bands.through_time(&stage.time, memory);
        }
        bands.decide(
            if predicts { &weights.next } else { &weights.present },
            features,
            None,
            &mut self.masks,
        );
    }
}
