//! Divides a mix by position into a left, a centre and a right layer.
//!
//! A bin's panning index, which measures the balance of its two channels, decides its layer. The edges between
//! the layers are soft, and a bin's three shares sum to one, so the layers add up to the input.

use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::stereo::pan;

/// Half the width of the edge between two layers, in panning index.
const SOFTNESS: f32 = 0.1;
/// This margin keeps rounding noise from putting a centred source into a side layer at width 0.
const MARGIN: f32 = 1e-3;
/// Smoothing steadies the index of bins in which sources overlap.
const SMOOTHING_SECONDS: f32 = 0.015;

pub(super) struct Layers {
    /// The running means of the left and the right channel's power.
    powers: [Floats; 2],
}

impl Layers {
    pub fn new(framing: &Framing) -> Self {
        Self { powers: [(); 2].map(|()| zeros(framing.bins())) }
    }

    pub fn reset(&mut self) {
        for powers in &mut self.powers {
            powers.fill(0.0);
        }
    }

    /// Writes how much of each bin lies in a side layer: -1 for wholly left, 1 for wholly right.
    pub fn locate(&mut self, center_width: f32, input: &[Spectrum; 2], seconds: f32, sides: &mut [f32]) {
        let step = smoothing(seconds, SMOOTHING_SECONDS);
        let softness = SOFTNESS.min(center_width).min(1.0 - center_width);
        let start = center_width - softness + MARGIN;
        let slope = 1.0 / (2.0 * softness + MARGIN);
        vectorised!(simd => for at in input[0].steps() {
            let left = smooth(&mut self.powers[0], at, input[0].load(simd, at).power(), step);
            let right = smooth(&mut self.powers[1], at, input[1].load(simd, at).power(), step);
            // Equations 1 to 4.
            let index = pan::index_from_powers(left.max(TINY), right.max(TINY));
            store(smoothstep((index.abs() - start) * slope).copysign(index), sides, at);
        });
    }
}

/// Returns the left, the centre and the right layer's share of a bin. They sum to one.
#[inline(always)]
pub(super) fn shares<S: Simd>(side: Lanes<S>) -> [Lanes<S>; 3] {
    [(-side).max(0.0), 1.0 - side.abs(), side.max(0.0)]
}

/// Returns the gain that gives the louder channel of a bin the energy of both. It is negative if that is the left one.
#[inline(always)]
pub(super) fn mono_gain<S: Simd>(left: Bins<S>, right: Bins<S>) -> Lanes<S> {
    let left_power = left.power();
    let right_power = right.power();
    let gain = (1.0 + left_power.min(right_power) / (left_power.max(right_power) + TINY)).sqrt();
    gain.copysign(right_power - left_power)
}

/// Returns a bin as one signal, with the energy of both channels and the phase of the louder.
#[inline(always)]
pub(super) fn to_mono<S: Simd>(mono_gain: Lanes<S>, left: Bins<S>, right: Bins<S>) -> Bins<S> {
    Bins::select(mono_gain.simd_lt(0.0), left, right) * mono_gain.abs()
}

/// Returns the angle of the middle of a side layer (equation 5, but measured from the front).
pub(super) fn layer_angle_degrees(center_width: f32) -> f32 {
    45.0 * (center_width + 1.0) / 2.0
}
