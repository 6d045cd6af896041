//! Vector arithmetic on eight bins at a time, in the best instruction set that is found at run time.
//!
//! Each loop over bins is written once, as a kernel: an `#[inline(always)]` function that is generic over [`Simd`].
//! [`vectorised!`] compiles the kernel for each instruction set, and calls the version that the processor supports.
//! Everything a kernel calls must be inlined too, or it falls back to the baseline instructions.

mod bins;
mod floats;
mod lanes;
mod maths;

pub(crate) use bins::*;
pub(crate) use fearless_simd::prelude::*;
pub(crate) use floats::*;
pub(crate) use lanes::*;
pub(crate) use maths::*;
