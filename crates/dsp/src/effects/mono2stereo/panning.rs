//! Gives each bin a fixed, random position, as a gain for the side signal.
//!
//! In the published method, the noise is scaled by the width, and an arctangent squeezes it into the range from -1 to 1.
//! A small width keeps most bins near the centre, and a large one sends most of them to a loudspeaker. In the causal
//! method, the gains are those of an [all-pass filter](super::all_pass), and the width sets their level.

use std::f32::consts::FRAC_2_PI;

use super::all_pass;
use super::noise::gaussian;
use super::params::{Method, SEED, SIGMA, WIDTH};
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

/// Returns equation 6 as the side gain G = 2·|H_L| - 1, where `noise_scale` is w²σ.
#[inline(always)]
fn side_gain<S: Simd>(noise: Lanes<S>, noise_scale: f32) -> Lanes<S> {
    atan2(noise * noise_scale, Lanes::splat(noise.simd, 1.0)) * FRAC_2_PI
}

/// Returns the level at which the all-pass filter makes recordings about as wide as [`side_gain`] does.
fn side_level(noise_scale: f32) -> f32 {
    noise_scale / (noise_scale + 1.75)
}

pub struct Panning {
    method: Method,
    framing: Framing,
    seed: Option<u32>,
    noise_scale: f32,
    noise: Floats,
    all_pass: Spectrum,
    /// The share of the fade to the latest seed and scale that is left.
    fade_remaining: f32,
    gains: Spectrum,
}

impl Panning {
    pub fn new(framing: &Framing, method: Method) -> Self {
        Self {
            method,
            framing: *framing,
            seed: None,
            noise_scale: 0.0,
            noise: zeros(framing.bins().max(all_pass::NOISE_VALUES)),
            all_pass: Spectrum::new(framing.bins()),
            fade_remaining: 0.0,
            gains: Spectrum::new(framing.bins()),
        }
    }

    /// Moves one hop toward the controls, and returns whether any gain changed. The gains themselves are faded,
    /// because the arctangent would turn even a smooth change of the width or the noise into jumps.
    pub fn advance(&mut self, controls: &Controls) -> bool {
        let seed = controls.get(SEED) as u32;
        if self.seed.replace(seed) != Some(seed) {
            gaussian(seed, &mut self.noise);
            if self.method == Method::Causal {
                all_pass::design(&self.noise, &self.framing, &mut self.all_pass);
            }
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
        vectorised!(simd => for at in self.gains.steps() {
            let target = match self.method {
                Method::Causal => self.all_pass.load(simd, at) * side_level(noise_scale),
                Method::Published => {
                    Bins { re: side_gain(load(simd, &self.noise, at), noise_scale), im: Lanes::splat(simd, 0.0) }
                }
            };
            self.gains.store(at, self.gains.load(simd, at) * (1.0 - step) + target * step);
        });
        true
    }

    /// Returns the side gain of each bin. A gain of 1 pans it to the left, and -1 to the right.
    pub fn gains(&self) -> &Spectrum {
        &self.gains
    }
}
