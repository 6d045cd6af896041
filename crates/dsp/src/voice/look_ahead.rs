//! The network's last part in the quality mode, which spends that mode's longer delay on looking ahead.
//!
//! Its gains are for a frame of twice the length that ends with the network's latest. The network has then heard a hop
//! beyond that frame's middle, and the long frame's own cues part harmonics that lie twice as close.

use super::bands::Verdict;
use super::cues::{BANDS, CELLS, CUES};
use super::layers::{Memory, normalise};
use super::network::Network;
use super::weights::{self, AHEAD_INPUTS, FEATURES, FRAME_MEMORY, TARGETS, WEIGHTS};
use crate::simd::*;

const BAND_CELLS: usize = 2 * LANES;
/// The frames whose odds are read: all that overlap the long one.
const RECENT: usize = weights::DETAILS - CUES;

pub(super) struct LookAhead {
    weights: &'static weights::LookAhead,
    /// For each band: its normalised features now and a frame ago, and the long frame's cues.
    inputs: Floats,
    /// For each target and each band, the odds in the long frame's cells at each recent frame, the oldest first.
    recent: [Floats; TARGETS],
    frame_memory: Memory,
    band_memory: Memory,
    pub verdicts: [Verdict; TARGETS],
}

impl LookAhead {
    pub fn new() -> Self {
        Self {
            weights: &WEIGHTS.look_ahead,
            inputs: zeros(BANDS * AHEAD_INPUTS),
            recent: [(); TARGETS].map(|()| zeros(RECENT * 2 * CELLS)),
            frame_memory: Memory::new(FRAME_MEMORY),
            band_memory: Memory::new(BANDS * FEATURES),
            verdicts: Verdict::for_each_target(2 * CELLS),
        }
    }

    pub fn reset(&mut self) {
        self.inputs.fill(0.0);
        self.frame_memory.clear();
        self.band_memory.clear();
        self.recent.iter_mut().for_each(|odds| odds.fill(0.0));
    }

    /// Goes on from where the network has just stopped.
    pub fn run(&mut self, network: &mut Network, long_cues: &[f32]) {
        let bands = &mut network.bands;
        let sources = bands.features.chunks(FEATURES).zip(long_cues.chunks(CUES * BAND_CELLS));
        for (inputs, (features, cues)) in
            self.inputs.as_chunks_mut::<AHEAD_INPUTS>().0.iter_mut().zip(sources)
        {
            inputs.copy_within(..FEATURES, FEATURES);
            normalise::<FEATURES>(features, inputs);
            inputs[2 * FEATURES..].copy_from_slice(cues);
        }
        for (recent, verdict) in self.recent.iter_mut().zip(&network.verdicts) {
            remember(&verdict.odds, recent);
        }
        bands.take_in(&self.weights.input, &self.inputs);
        bands.across_bands(&self.weights.first_across);
        bands.whole_frame(&self.weights.frame, &mut self.frame_memory);
        bands.across_bands(&self.weights.second_across);
        bands.through_time(&self.weights.time, &mut self.band_memory);
        bands.decide(&self.weights.head, long_cues, Some(&self.recent), &mut self.verdicts);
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
