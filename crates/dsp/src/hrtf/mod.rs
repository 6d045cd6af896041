//! Head-related transfer functions (HRTFs), and the filters that effects make from them.
//!
//! [`load`] takes an HRTF from the built-in table, or from a file through [`sofa`] and [`measurements`].
//! Both give the cues on the [`grid`], from which the [`model`] computes responses at any angle and sample rate.

pub(crate) mod crosstalk;
pub(crate) mod fir;
mod grid;
mod load;
mod loudness;
mod measurements;
mod model;
mod sofa;

pub(crate) use loudness::loudness;
pub(crate) use model::Hrtf;
