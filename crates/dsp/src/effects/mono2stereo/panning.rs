//! Gives each bin a fixed, random position, as a gain for the side signal.
//!
//! The noise is scaled by the width, and an arctangent squeezes it into the range from -1 to 1. A small width keeps
//! most bins near the centre, and a large one sends most of them to a loudspeaker.

use std::f32::consts::FRAC_2_PI;

use super::noise::gaussian;
use super::{SEED, SIGMA, WIDTH};
use crate::params::controls::Controls;
use crate::simd::*;

/// Equation 6 as the side gain G = 2·|H_L| - 1, where `spread` is w²σ.
#[inline(always)]
fn side_gain<S: Simd>(noise: Lanes<S>, spread: f32) -> Lanes<S> {
    atan2(noise * spread, Lanes::splat(noise.simd, 1.0)) * FRAC_2_PI
}

pub struct Panning {
    seed: Option<u32>,
    spread: f32,
    noise: Floats,
    /// How much of the fade to the last seed and spread is left.
    unsettled: f32,
    gains: Floats,
}

impl Panning {
    pub fn new(bins: usize) -> Self {
        Self { seed: None, spread: 0.0, noise: zeros(bins), unsettled: 0.0, gains: zeros(bins) }
    }

    /// Moves one hop toward the controls, and tells whether any gain changed. The gains themselves
    /// fade, since the arctangent would turn even a gliding width or noise into jumps.
    pub fn glide(&mut self, controls: &Controls) -> bool {
        let seed = controls.get(SEED) as u32;
        if self.seed.replace(seed) != Some(seed) {
            gaussian(seed, &mut self.noise);
            self.unsettled = 1.0;
        }
        // Less than this is inaudible, and would lead to denormals.
        let spread = Some(controls.get(WIDTH).powi(2) * controls.get(SIGMA)).filter(|&spread| spread > 1e-6);
        let spread = spread.unwrap_or(0.0);
        if spread != self.spread {
            (self.spread, self.unsettled) = (spread, 1.0);
        }
        if self.unsettled == 0.0 {
            return false;
        }
        let step = controls.fade_step(&mut self.unsettled);
        vectorised!(simd => for at in (0..self.gains.len()).step_by(LANES) {
            let target = side_gain(load(simd, &self.noise, at), spread);
            store(load(simd, &self.gains, at) * (1.0 - step) + target * step, &mut self.gains, at);
        });
        true
    }

    /// From 1 (left) to -1 (right).
    pub fn gains(&self) -> &[f32] {
        &self.gains
    }
}
