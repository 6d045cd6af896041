//! The transforms between samples and spectra.
//!
//! The [`stft`] cuts a stream into overlapping frames, whose sizes and windows come from [`framing`]. An effect changes
//! each frame's [`spectrum`] within its [`band`]. Effects that need an exact filter use the [`convolver`].

pub(crate) mod band;
mod blocks;
pub(crate) mod convolver;
pub(crate) mod fft;
pub(crate) mod framing;
pub(crate) mod hops;
pub(crate) mod long_convolver;
pub(crate) mod spectrum;
pub(crate) mod stft;
