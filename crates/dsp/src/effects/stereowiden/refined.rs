//! Two sources in each bin.
//!
//! A bin's real covariance, with principal angle θ and eigenvalues λ1 ≥ λ2, is exactly that of two
//! equally strong sources at θ ± φ with tan²φ = λ2/λ1. Warping both is a rotation to θ, a gain
//! along and a gain across it, and a rotation back to the middle of the warped pair.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4};

use super::warp::warp_lanes;
use crate::controls::smoothing;
use crate::framing::Framing;
use crate::simd::*;
use crate::spectrum::Spectrum;

const COVARIANCE_SECONDS: f32 = 0.010;

pub(super) struct Refined {
    /// Running means of |M|², |S|² and Re(M·S*), with M = R + L and S = R - L.
    covariance: [Vec<f32>; 3],
    step: f32,
}

impl Refined {
    pub fn new(framing: &Framing) -> Self {
        let step = smoothing(framing.hop_seconds(), COVARIANCE_SECONDS);
        Self { covariance: [(); 3].map(|()| zeros(framing.bins())), step }
    }

    pub fn reset(&mut self) {
        self.covariance.iter_mut().for_each(|means| means.fill(0.0));
    }

    pub fn widen(&mut self, rho: f32, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        vectorised!(simd => for at in input[0].steps() {
            let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
            let (mid, side) = (right + left, right - left);
            let mm = smooth(&mut self.covariance[0], at, mid.power(), self.step);
            let ss = smooth(&mut self.covariance[1], at, side.power(), self.step);
            let ms = smooth(&mut self.covariance[2], at, mid.dot(side), self.step);
            let scale = 1.0 / (mm + ss);
            let (x, y) = ((mm - ss) * scale, (ms + ms) * scale);
            let cos_2phi = x.mul_add(x, y * y).sqrt().min(1.0 - 2e-6);
            let centre = atan2(y, x) * (1.0 / FRAC_PI_2);
            let (sin_phi, cos_phi) = (cos_2phi.mul_add(-0.5, 0.5).sqrt(), cos_2phi.mul_add(0.5, 0.5).sqrt());
            let spread = atan2(sin_phi, cos_phi) * (1.0 / FRAC_PI_4);
            let (first, second) = (warp_lanes(centre + spread, rho), warp_lanes(centre - spread, rho));
            let (sine, cosine) = sin_cos(centre * FRAC_PI_4);
            let (new_sin_phi, new_cos_phi) = sin_cos((first - second) * (FRAC_PI_4 / 2.0));
            let along = (mid * cosine + side * sine) * (new_cos_phi / cos_phi);
            let across = (side * cosine - mid * sine) * (new_sin_phi / sin_phi);
            let (sine, cosine) = sin_cos((first + second) * (FRAC_PI_4 / 2.0));
            let (mid, side) = (along * cosine - across * sine, along * sine + across * cosine);
            output[0].store(at, (mid - side) * 0.5);
            output[1].store(at, (mid + side) * 0.5);
        });
    }
}
