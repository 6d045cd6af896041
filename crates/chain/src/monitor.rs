//! The callback through which a front end receives a chain's input and output, in order to draw them.

use std::sync::Arc;

use stereofield_dsp::Layout;

/// The sample rate of what a [`Monitor`] receives, in Hz.
pub const RATE: u32 = 48_000;

/// Whether samples were taken before or after the effects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Before,
    After,
}

/// A callback that receives interleaved samples on a background thread.
pub type Monitor = Arc<dyn Fn(Side, &[f32], Layout) + Send + Sync>;
