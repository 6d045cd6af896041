//! The network's last part in the quality mode, which spends that mode's longer delay on looking ahead.
//!
//! Its gains are for a frame of twice the length that ends with the network's latest. The network has then heard a hop
//! beyond that frame's middle, and the long frame's own features part harmonics that lie twice as close.

use super::bands::Mask;
use super::features::{BANDS, CELLS, FEATURES};
use super::layers::{LstmState, normalise};
use super::network::Network;
use super::weights::{self, AHEAD_INPUTS, EMBEDDING, FRAME_MEMORY, TARGETS, WEIGHTS};
use crate::simd::*;

const BAND_CELLS: usize = 2 * LANES;
/// The frames whose odds are read: all that overlap the long one.
const RECENT: usize = weights::DETAILS - FEATURES;

pub(super) struct LookAhead {
    weights: &'static weights::LookAhead,
    /// For each band: its normalised embeddings now and a frame ago, and the long frame's features.
    inputs: Floats,
    /// For each target and each band, the odds in the long frame's cells at each recent frame, the oldest first.
    recent: [Floats; TARGETS],
    frame_memory: LstmState,
    band_memory: LstmState,
    pub masks: [Mask; TARGETS],
}

impl LookAhead {
    pub fn new() -> Self {
        Self {
            weights: &WEIGHTS.look_ahead,
            inputs: zeros(BANDS * AHEAD_INPUTS),
            recent: [(); TARGETS].map(|()| zeros(RECENT * 2 * CELLS)),
            frame_memory: LstmState::new(FRAME_MEMORY),
            band_memory: LstmState::new(BANDS * EMBEDDING),
            masks: Mask::for_each_target(2 * CELLS),
        }
    }

    pub fn reset(&mut self) {
        self.inputs.fill(0.0);
        self.frame_memory.clear();
        self.band_memory.clear();
        self.recent.iter_mut().for_each(|odds| odds.fill(0.0));
    }

    /// Goes on from where the network has just stopped.
    pub fn run(&mut self, network: &mut Network, long_features: &[f32]) {
        let bands = &mut network.bands;
        let sources = bands.embeddings.chunks(EMBEDDING).zip(long_features.chunks(FEATURES * BAND_CELLS));
        for (inputs, (embeddings, features)) in
            self.inputs.as_chunks_mut::<AHEAD_INPUTS>().0.iter_mut().zip(sources)
        {
            inputs.copy_within(..EMBEDDING, EMBEDDING);
            normalise::<EMBEDDING>(embeddings, inputs);
            inputs[2 * EMBEDDING..].copy_from_slice(features);
        }
        for (recent, mask) in self.recent.iter_mut().zip(&network.masks) {
            remember(&mask.odds, recent);
        }
        bands.take_in(&self.weights.input, &self.inputs);
        bands.across_bands(&self.weights.first_across);
        bands.whole_frame(&self.weights.frame, &mut self.frame_memory);
        bands.across_bands(&self.weights.second_across);
        bands.through_time(&self.weights.time, &mut self.band_memory);
        bands.decide(&self.weights.head, long_features, Some(&self.recent), &mut self.masks);
    }
}

/// Appends a frame's odds, with a value between each two cells.
fn remember(odds: &[f32], recent: &mut [f32]) {
    let scaled = |cell: usize| (odds[cell.min(CELLS - 1)] / 4.0).clamp(-3.0, 3.0);
    for (band, frames) in recent.as_chunks_mut::<{ RECENT * BAND_CELLS }>().0.iter_mut().enumerate() {
        frames.copy_within(BAND_CELLS.., 0);
        for (cell, pair) in (band * LANES..).zip(frames[(RECENT - 1) * BAND_CELLS..].as_chunks_mut().0) {
            *pair = [scaled(cell), (scaled(cell) + scaled(cell + 1)) / 2.0];
        }
    }
}
