//! The paper's method, which assumes that each bin holds one source.
//!
//! The ratio of the channels' magnitudes gives that source's pan, and the bin's energy is panned again to the
//! warped position. Sources that share a bin therefore move together.

use std::f32::consts::FRAC_PI_4;

use super::warp::movement;
use crate::simd::*;
use crate::spectral::spectrum::Spectrum;

/// A channel this far below the other (80 dB) holds only rounding noise, and has no phase.
const EMPTY: f32 = 1e-4;

/// Equation 18, from the two channels' magnitudes.
#[inline(always)]
pub(super) fn pan<S: Simd>(left: Lanes<S>, right: Lanes<S>) -> Lanes<S> {
    atan2(right, left).mul_sub(1.0 / FRAC_PI_4, 1.0)
}

/// Pans each bin's energy to its warped position; each channel keeps its phase.
#[inline(always)]
pub(super) fn widen<S: Simd>(simd: S, rho: f32, input: &[Spectrum; 2], output: &mut [Spectrum]) {
    for at in input[0].steps() {
        let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
        let (left_power, right_power) = (left.power() + 1e-30, right.power() + 1e-30);
        let (left_size, right_size) = (left_power.sqrt(), right_power.sqrt());
        let pan = pan(left_size, right_size);
        let (sine, cosine) = sin_cos((pan + movement(pan, rho) + 1.0) * FRAC_PI_4);
        let size = (left_power + right_power).sqrt();
        let (left, right) = (left * (size / left_size), right * (size / right_size));
        output[0].store(at, Bins::select(left_size.simd_lt(size * EMPTY), right, left) * cosine);
        output[1].store(at, Bins::select(right_size.simd_lt(size * EMPTY), left, right) * sine);
    }
}
