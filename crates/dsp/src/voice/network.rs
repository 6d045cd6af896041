//! The causal network that turns a frame's cues into gains. `training/voice/network.py` has the same layers.

use super::bands::{Bands, Verdict};
use super::cues::{BANDS, CELLS};
use super::layers::Memory;
use super::weights::{FEATURES, FRAME_MEMORY, STAGES, TARGETS, WEIGHTS, Weights};

pub(super) struct Network {
    weights: &'static Weights,
    pub bands: Bands,
    band_memories: [Memory; 1 + STAGES],
    frame_memories: [Memory; STAGES],
    pub verdicts: [Verdict; TARGETS],
}

impl Network {
    pub fn new() -> Self {
        Self {
            weights: &WEIGHTS,
            bands: Bands::new(),
            band_memories: [(); 1 + STAGES].map(|()| Memory::new(BANDS * FEATURES)),
            frame_memories: [(); STAGES].map(|()| Memory::new(FRAME_MEMORY)),
            verdicts: Verdict::for_each_target(CELLS),
        }
    }

    pub fn reset(&mut self) {
        self.band_memories.iter_mut().chain(&mut self.frame_memories).for_each(Memory::clear);
    }

    pub fn copy_memory_from(&mut self, other: &Self) {
        let memories = self.band_memories.iter_mut().chain(&mut self.frame_memories);
        for (memory, source) in memories.zip(other.band_memories.iter().chain(&other.frame_memories)) {
            memory.copy_from(source);
        }
    }

    /// The verdicts are on this frame, or with `predicts`, on the one after it.
    pub fn run(&mut self, cues: &[f32], predicts: bool) {
        let (weights, bands, [first_memory, memories @ ..]) =
            (self.weights, &mut self.bands, &mut self.band_memories);
        bands.features.fill(0.0);
        bands.take_in(&weights.input, cues);
        bands.across_bands(&weights.across);
        bands.through_time(&weights.time, first_memory);
        for ((stage, memory), frame_memory) in
            weights.stages.iter().zip(memories).zip(&mut self.frame_memories)
        {
            bands.harmonics(&stage.harmonics, cues);
            bands.whole_frame(&stage.frame, frame_memory);
            bands.across_bands(&stage.across);
            bands.through_time(&stage.time, memory);
        }
        bands.decide(if predicts { &weights.next } else { &weights.present }, cues, None, &mut self.verdicts);
    }
}
