//! Widens a bin without knowing where the sources are, by assuming that it holds two of them.
//!
//! A covariance with principal angle θ and eigenvalues λ1 ≥ λ2 is exactly that of two equally strong
//! sources at θ ± φ, with tan²φ = λ2/λ1. Warping both is a rotation to θ, a gain along and a gain
//! across it, and a rotation back to the middle of the warped pair.
//!
//! With δ the movement of that middle and Δ the growth of φ, that is a rotation by δ of
//! (cos Δ + sin Δ·cot 2φ)·I - (sin Δ / sin 2φ)·F, where F reflects about θ.

use std::f32::consts::{FRAC_2_PI, FRAC_PI_4};

use super::covariance::{Matrix, Point};
use super::warp::displacement;
use crate::simd::*;

/// The two sources of a bin.
#[derive(Clone, Copy)]
pub(super) struct SourcePair<S: Simd> {
    cos_2phi: Lanes<S>,
    /// The distances in pan by which warping moves the two sources.
    first: Lanes<S>,
    second: Lanes<S>,
}

impl<S: Simd> SourcePair<S> {
    #[inline(always)]
    pub fn unmoved(zero: Lanes<S>) -> Self {
        Self { cos_2phi: zero, first: zero, second: zero }
    }

    /// Warps the two sources of a bin whose covariance is `point`. `pan` must be `point.pan()`.
    #[inline(always)]
    pub fn warped(rho: f32, point: Point<S>, pan: Lanes<S>) -> Self {
        let cos_2phi = point.dot(point).sqrt().clamp(1e-6, 1.0 - 2e-6);
        let phi_as_pan = acos(cos_2phi) * FRAC_2_PI;
        Self {
            cos_2phi,
            first: displacement(pan + phi_as_pan, rho),
            second: displacement(pan - phi_as_pan, rho),
        }
    }
}

/// Returns the matrix that moves the two sources of a bin whose covariance is `point`.
#[inline(always)]
pub(super) fn matrix<S: Simd>(pair: SourcePair<S>, point: Point<S>) -> Matrix<S> {
    let SourcePair { cos_2phi, first, second } = pair;
    let (sin_growth, cos_growth) = sin_cos((first - second) * (FRAC_PI_4 / 2.0));
    let reflected = sin_growth / (((1.0 - cos_2phi) * (1.0 + cos_2phi)).sqrt() * cos_2phi);
    let kept = (cos_2phi * cos_2phi).mul_add(reflected, cos_growth);
    let along = kept - reflected * point.x;
    let across = kept + reflected * point.x;
    let between = -reflected * point.y;
    let (sine, cosine) = sin_cos((first + second) * (FRAC_PI_4 / 2.0));
    [
        along.mul_sub(cosine, between * sine),
        between.mul_sub(cosine, across * sine),
        along.mul_add(sine, between * cosine),
        between.mul_add(sine, across * cosine),
    ]
}
