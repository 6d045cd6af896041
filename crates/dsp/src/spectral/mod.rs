//! From samples to spectra and back.
//!
//! The [`stft`] cuts a stream into overlapping frames, whose sizes and windows come from [`framing`]. An effect
//! changes each frame's [`spectrum`] within its [`band`]. Effects that need an exact filter use the [`convolver`].
//! In the low-latency mode, [`gain_filters`] join the two: an effect's spectra steer filters.

pub(crate) mod band;
mod blocks;
pub(crate) mod convolver;
pub(crate) mod fft;
pub(crate) mod framing;
pub(crate) mod gain_filters;
pub(crate) mod hops;
pub(crate) mod spectrum;
pub(crate) mod stft;
