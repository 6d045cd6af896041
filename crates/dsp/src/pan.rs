//! Positions between the loudspeakers. A pan runs from -1 (left) through 0 to 1 (right).

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

/// The left and right gain under the energy-preserving law.
pub fn gains(pan: f64) -> [f64; 2] {
    let (sine, cosine) = ((pan + 1.0) * FRAC_PI_4).sin_cos();
    [cosine, sine]
}

/// Avendano's panning index Ψ of a single source.
pub fn to_index(pan: f64) -> f64 {
    (1.0 - (FRAC_PI_2 * pan).cos()).copysign(pan)
}

/// The pan of a single source with the panning index Ψ.
pub fn from_index(index: f64) -> f64 {
    ((1.0 - index.abs()).acos() / FRAC_PI_2).copysign(index)
}
