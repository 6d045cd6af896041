//! The warping curve (equation 19), which gives the new position of a source from its old one.
//!
//! The centre and the two loudspeakers stay in place. Positions between them move outward if ρ is positive, and
//! inward if it is negative.

use crate::simd::*;

/// Positions this close to a place where the curve is vertical count as being on it.
const DEAD_ZONE: f32 = 0.003;

/// Returns the pan to which a source at `pan` moves. ρ = 0 changes nothing, and -ρ undoes ρ.
pub fn warp(pan: f64, rho: f64) -> f64 {
    let denominator = 2.0 * rho * pan.abs() + 1.0 - rho;
    if denominator > 0.0 && pan.abs() < 1.0 { pan * (1.0 + rho) / denominator } else { pan }
}

/// Returns what [`warp`] adds to measured positions. Anti-phase positions, beyond ±1, do not move.
///
/// Narrowing is widening seen from the loudspeaker, so both are one curve over the distance from
/// the steep end. The slope is limited there, or rounding noise would move a source far when |ρ| is near 1.
#[inline(always)]
pub(super) fn displacement<S: Simd>(pan: Lanes<S>, rho: f32) -> Lanes<S> {
    let inside = pan.abs().min(1.0);
    let distance = if rho < 0.0 { 1.0 - inside } else { inside }.max(1e-9);
    let curve = distance * (1.0 + rho.abs()) / distance.mul_add(2.0 * rho.abs(), 1.0 - rho.abs());
    let max_curve = distance * (distance * distance).mul_add(1.0 / (DEAD_ZONE * DEAD_ZONE), 1.0);
    let shift = (curve.min(max_curve) - distance).copysign(pan);
    if rho < 0.0 { -shift } else { shift }
}
