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

/// The soft edge between the centre layer and a side layer.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub center_width: f32,
    start: f32,
    slope: f32,
}

impl Edge {
    pub fn new(center_width: f32) -> Self {
        let softness = SOFTNESS.min(center_width).min(1.0 - center_width);
        Self { center_width, start: center_width - softness + MARGIN, slope: 1.0 / (2.0 * softness + MARGIN) }
    }

    /// Returns the side layer's share of a source whose panning index has this magnitude.
    #[inline(always)]
    pub fn side_share<S: Simd>(self, index: Lanes<S>) -> Lanes<S> {
        smoothstep((index - self.start) * self.slope)
    }
}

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
        let edge = Edge::new(center_width);
        vectorised!(simd => for at in input[0].steps() {
            let left = smooth(&mut self.powers[0], at, input[0].load(simd, at).power(), step);
            let right = smooth(&mut self.powers[1], at, input[1].load(simd, at).power(), step);
            // Equations 1 to 4.
            let index = pan::index_from_powers(left.max(TINY), right.max(TINY));
            store(edge.side_share(index.abs()).copysign(index), sides, at);
        });
    }
}

/// Returns the left, the centre and the right layer's share of a bin. They sum to one.
#[inline(always)]
pub(super) fn shares<S: Simd>(side: Lanes<S>) -> [Lanes<S>; 3] {
    [(-side).max(0.0), 1.0 - side.abs(), side.max(0.0)]
}

/// Returns the angle of the middle of a side layer (equation 5, but measured from the front).
pub(super) fn layer_angle_degrees(center_width: f32) -> f32 {
    45.0 * (center_width + 1.0) / 2.0
}
