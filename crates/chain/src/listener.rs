//! Hands what enters and leaves a chain to a front end that shows it.

use std::sync::Arc;

use stereofield_dsp::Layout;

/// The sample rate of what a [`Listener`] gets, in Hz.
pub const RATE: u32 = 48_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Before,
    After,
}

/// Takes interleaved samples, on a thread that is not the caller's.
pub type Listener = Arc<dyn Fn(Side, &[f32], Layout) + Send + Sync>;
