//! The sizes of the frame, the hop and the filter in each latency mode.

use super::params::Method;
use crate::params::{LatencyMode, OVERLAP, Settings};
use crate::spectral::framing::{Framing, tick};

/// The latency is the sum of the delay, a hop, and the limiter's look-ahead. It is the same in both methods.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    /// The framing in which the filter is designed, and the focus is found.
    pub framing: Framing,
    /// The number of taps before the filter's time zero. The causal method uses them only as a look-ahead for the focus.
    pub delay: usize,
}

impl Sizes {
    pub fn new(settings: &Settings, rate: u32) -> Self {
        let size = Framing::new(settings, rate).size;
        let overlap = (settings.get(OVERLAP) as usize).max(2);
        let short_size = size.min(12 * tick(rate));
        let short_hop = (2 * tick(rate)).min(short_size / overlap);
        let (size, hop, delay) = match (settings.choice(), settings.choice()) {
            (LatencyMode::Low, Method::Published) => (short_size, short_hop, short_size / 2),
            // A causal filter can be long without any delay, so it spends the same latency on a longer hop.
            (LatencyMode::Low, Method::Causal) => {
                let latency = short_hop + short_size / 2;
                let hop = (2 * latency / overlap).min(size / 2);
                (size, hop, latency - hop)
            }
            _ => (size, size / overlap, size / 2),
        };
        Self { framing: Framing { rate, size, span: size, hop }, delay }
    }

    pub fn taps(&self) -> usize {
        self.delay + self.framing.size / 2
    }
}
