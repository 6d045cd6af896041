//! The sizes of the hop and of the filters in each latency mode.

use crate::params::{LatencyMode, Settings};
use crate::spectral::framing::{scaled_size, tick};

#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub rate: u32,
    pub hop: usize,
    pub taps: usize,
    /// The number of taps before a filter's main peak.
    pub lead: usize,
}

impl Sizes {
    pub fn new(settings: &Settings, rate: u32) -> Self {
        let (hop, taps_at_48k, lead_ticks) = match settings.choice() {
            LatencyMode::Low => (6 * tick(rate), 384, 2),
            LatencyMode::Balanced => (scaled_size(1024, rate), 512, 6),
            LatencyMode::Quality => (scaled_size(1024, rate), 1024, 12),
        };
        Self { rate, hop, taps: scaled_size(taps_at_48k, rate), lead: lead_ticks * tick(rate) }
    }

    pub fn bins(&self) -> usize {
        self.taps / 2 + 1
    }

    pub fn bin_hz(&self) -> f32 {
        self.rate as f32 / self.taps as f32
    }
}
