//! Widening without knowing where the sources are: two of them in each bin.
//!
//! A covariance with principal angle θ and eigenvalues λ1 ≥ λ2 is exactly that of two equally strong
//! sources at θ ± φ, with tan²φ = λ2/λ1. Warping both is a rotation to θ, a gain along and a gain
//! across it, and a rotation back to the middle of the warped pair.

use std::f32::consts::FRAC_PI_4;

use super::covariance::Point;
use super::warp::warp_lanes;
use crate::simd::*;

/// Takes and gives mid and side.
#[inline(always)]
pub(super) fn widen<S: Simd>(rho: f32, point: Point<S>, [mid, side]: [Bins<S>; 2]) -> [Bins<S>; 2] {
    let cos_2phi = point.dot(point).sqrt().min(1.0 - 2e-6);
    let (sin_phi, cos_phi) = (cos_2phi.mul_add(-0.5, 0.5).sqrt(), cos_2phi.mul_add(0.5, 0.5).sqrt());
    let (centre, spread) = (point.pan(), atan2(sin_phi, cos_phi) * (1.0 / FRAC_PI_4));
    let (first, second) = (warp_lanes(centre + spread, rho), warp_lanes(centre - spread, rho));
    let (sine, cosine) = sin_cos(centre * FRAC_PI_4);
    let (new_sin_phi, new_cos_phi) = sin_cos((first - second) * (FRAC_PI_4 / 2.0));
    let along = (mid * cosine + side * sine) * (new_cos_phi / cos_phi);
    let across = (side * cosine - mid * sine) * (new_sin_phi / sin_phi);
    let (sine, cosine) = sin_cos((first + second) * (FRAC_PI_4 / 2.0));
    [along * cosine - across * sine, along * sine + across * cosine]
}
