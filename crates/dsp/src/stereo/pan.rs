//! Positions between the loudspeakers. A pan runs from -1 (left) through 0 to 1 (right).

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use crate::simd::*;

/// Returns the left and the right gain under the energy-preserving law.
pub fn gains(pan: f64) -> [f64; 2] {
    let (sine, cosine) = ((pan + 1.0) * FRAC_PI_4).sin_cos();
    [cosine, sine]
}

/// Returns [`gains`] for the signal path. A hard pan gives an exact zero, because a rounding error would cause denormals.
pub(crate) fn gains_f32(pan: f64) -> [f32; 2] {
    gains(pan).map(|gain| if gain.abs() < 1e-9 { 0.0 } else { gain as f32 })
}

/// Returns the panning index Ψ of eight bins, which is positive to the right.
#[inline(always)]
pub(crate) fn index_from_powers<S: Simd>(left: Lanes<S>, right: Lanes<S>) -> Lanes<S> {
    let similarity = left.sqrt() * right.sqrt() * 2.0 / (left + right).max(TINY);
    (1.0 - similarity).copysign(right - left)
}

/// Returns Avendano's panning index Ψ of a single source.
pub fn to_index(pan: f64) -> f64 {
    (1.0 - (FRAC_PI_2 * pan).cos()).copysign(pan)
}

/// Returns the pan of a single source with the panning index Ψ.
pub fn from_index(index: f64) -> f64 {
    ((1.0 - index.abs()).acos() / FRAC_PI_2).copysign(index)
}
