//! The paper's method, which assumes that each bin holds one source.
//!
//! The ratio of the channels' magnitudes gives that source's pan, and the bin's energy is panned again to the
//! warped position. Sources that share a bin therefore move together.

use std::f32::consts::FRAC_PI_4;

use super::warp::displacement;
use crate::simd::*;
use crate::spectral::spectrum::{Spectrum, load_pair};

/// A channel this far below the other (80 dB) holds only rounding noise, and has no phase.
const EMPTY_RATIO: f32 = 1e-4;

/// Returns the pan from the two channels' magnitudes (equation 18).
#[inline(always)]
pub(super) fn pan<S: Simd>(left: Lanes<S>, right: Lanes<S>) -> Lanes<S> {
    atan2(right, left).mul_sub(1.0 / FRAC_PI_4, 1.0)
}

/// Pans each bin's energy to its warped position; each channel keeps its phase.
#[inline(always)]
pub(super) fn widen<S: Simd>(simd: S, rho: f32, input: &[Spectrum; 2], output: &mut [Spectrum]) {
    for at in input[0].steps() {
        let [left, right] = load_pair(simd, input, at);
        let left_power = left.power() + 1e-30;
        let right_power = right.power() + 1e-30;
        let left_magnitude = left_power.sqrt();
        let right_magnitude = right_power.sqrt();
        let pan = pan(left_magnitude, right_magnitude);
        let (sine, cosine) = sin_cos((pan + displacement(pan, rho) + 1.0) * FRAC_PI_4);
        let magnitude = (left_power + right_power).sqrt();
        let left = left * (magnitude / left_magnitude);
        let right = right * (magnitude / right_magnitude);
        // An empty channel takes the phase of the other.
        let left_is_empty = left_magnitude.simd_lt(magnitude * EMPTY_RATIO);
        let right_is_empty = right_magnitude.simd_lt(magnitude * EMPTY_RATIO);
        output[0].store(at, Bins::select(left_is_empty, right, left) * cosine);
        output[1].store(at, Bins::select(right_is_empty, left, right) * sine);
    }
}
