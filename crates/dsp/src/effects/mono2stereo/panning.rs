//! Gives each bin a fixed, random position, as a gain for the side signal.
//!
//! The noise is scaled by the width, and an arctangent squeezes it into the range from -1 to 1. A small width keeps
//! most bins near the centre, and a large one sends most of them to a loudspeaker.

use std::f32::consts::FRAC_2_PI;

use super::noise::gaussian;
use super::params::{SEED, SIGMA, WIDTH};
use crate::params::controls::Controls;
use crate::simd::*;

/// Returns equation 6 as the side gain G = 2·|H_L| - 1, where `noise_scale` is w²σ.
#[inline(always)]
fn side_gain<S: Simd>(noise: Lanes<S>, noise_scale: f32) -> Lanes<S> {
    atan2(noise * noise_scale, Lanes::splat(noise.simd, 1.0)) * FRAC_2_PI
}

pub struct Panning {
    seed: Option<u32>,
    noise_scale: f32,
    noise: Floats,
    /// The share of the fade to the latest seed and scale that is left.
    fade_remaining: f32,
    gains: Floats,
}

impl Panning {
    pub fn new(bins: usize) -> Self {
        Self { seed: None, noise_scale: 0.0, noise: zeros(bins), fade_remaining: 0.0, gains: zeros(bins) }
    }

    /// Moves one hop toward the controls, and returns whether any gain changed. The gains themselves are faded,
    /// because the arctangent would turn even a smooth change of the width or the noise into jumps.
    pub fn advance(&mut self, controls: &Controls) -> bool {
        let seed = controls.get(SEED) as u32;
        if self.seed.replace(seed) != Some(seed) {
            gaussian(seed, &mut self.noise);
            self.fade_remaining = 1.0;
        }
        let noise_scale = controls.get(WIDTH).powi(2) * controls.get(SIGMA);
        // A smaller scale is inaudible, and would lead to denormals.
        let noise_scale = if noise_scale > 1e-6 { noise_scale } else { 0.0 };
        if noise_scale != self.noise_scale {
            self.noise_scale = noise_scale;
            self.fade_remaining = 1.0;
        }
        if self.fade_remaining == 0.0 {
            return false;
        }
        let step = controls.fade_step(&mut self.fade_remaining);
        vectorised!(simd => for at in (0..self.gains.len()).step_by(LANES) {
            let target = side_gain(load(simd, &self.noise, at), noise_scale);
            store(load(simd, &self.gains, at) * (1.0 - step) + target * step, &mut self.gains, at);
        });
        true
    }

    /// Returns the side gain of each bin, from 1 (left) to -1 (right).
    pub fn gains(&self) -> &[f32] {
        &self.gains
    }
}
