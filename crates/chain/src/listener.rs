//! Hands what enters and leaves a chain to a front end that shows it.

use std::sync::Arc;

/// The sample rate of what a [`Listener`] gets, in Hz.
pub const RATE: u32 = 48_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Before,
    After,
}

/// Takes interleaved left and right samples, on a thread that is not the caller's.
pub type Listener = Arc<dyn Fn(Side, &[f32]) + Send + Sync>;

/// Two neighbouring channels of interleaved floats. A lone channel is given twice.
pub fn pair(bytes: &[u8], channels: usize, first: usize) -> Vec<f32> {
    let frames = bytes.as_chunks().0.chunks_exact(channels);
    frames.flat_map(|frame| [frame[first], frame[(first + 1) % channels]]).map(f32::from_ne_bytes).collect()
}
