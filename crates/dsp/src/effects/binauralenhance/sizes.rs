//! The numbers of signals, and the sizes of the frames and filters in each latency mode.

use crate::params::{FFT_SIZE, LatencyMode, Settings};
use crate::spectral::framing::{Framing, scaled_size, tick};

/// The side sources are, in order: left harmonic, left percussive, right harmonic and right percussive.
pub(super) const SIDE_SOURCES: usize = 4;
/// The separator's signals are a direct stereo pair, which is not filtered, and then the side sources.
pub(super) const SIGNALS: usize = 2 + SIDE_SOURCES;

/// The division of a mode's latency between the frame, the look-ahead and the filters.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub framing: Framing,
    /// The number of hops that the separation analyses beyond the one that it outputs.
    pub look_ahead: usize,
    pub taps: usize,
    /// The number of taps before a filter's main peak.
    pub lead: usize,
}

impl Sizes {
    /// A longer look-ahead would cost time and separate no better.
    const MAX_LOOK_AHEAD: usize = 4;

    pub fn new(settings: &Settings, rate: u32, shares_stft: bool) -> Self {
        let mut framing = Framing::new(settings, rate);
        let tick = tick(rate);
        let budget = match settings.choice() {
            LatencyMode::Low => {
                // Six signals are synthesised every 2 ms, so halving the frame saves much time.
                if settings.get(FFT_SIZE) == 0.0 {
                    framing.size = scaled_size(1024, rate);
                }
                // The filters' lead must come out of the frame's eight ticks.
                let overlap = framing.span / framing.hop;
                framing.span = framing.span.min(6 * tick / 8 * 8);
                framing.hop = framing.span / overlap;
                return Self { framing, look_ahead: 0, taps: scaled_size(384, rate), lead: 2 * tick };
            }
            // The look-ahead would double the latency of a chain. It changes little unless the two parts' gains differ.
            LatencyMode::Balanced if shares_stft => 0,
            LatencyMode::Balanced => rate as usize / 10,
            LatencyMode::Quality => rate as usize / 5,
        };
        let lead = 6 * tick;
        let spare_hops = budget.saturating_sub(framing.span + lead + tick) / framing.hop;
        Self { framing, look_ahead: spare_hops.min(Self::MAX_LOOK_AHEAD), taps: scaled_size(512, rate), lead }
    }
}
