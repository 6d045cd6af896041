//! The sample rate and the channel counts of a stream.

use std::ops::RangeInclusive;

/// The supported sample rates in Hz.
pub const RATES: RangeInclusive<u32> = 8_000..=768_000;

/// The sample rate and the channel counts of a processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    /// The sample rate in Hz.
    pub rate: u32,
    /// The number of input channels.
    pub inputs: usize,
    /// The number of output channels.
    pub outputs: usize,
}

impl Format {
    /// Returns the format with two input channels and two output channels.
    pub const fn stereo(rate: u32) -> Self {
        Self { rate, inputs: 2, outputs: 2 }
    }
}
