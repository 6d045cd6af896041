//! Takes the sound at the sides out of a mix, so that it can be placed elsewhere.
//!
//! A mask would also take whatever shares a bin with that sound, so a singer would waver whenever a guitar played. Here
//! the sources are made from the side signal S = (L - R)/2, which holds nothing of a centred source. Their position comes
//! from the regression of the mid M on S, which a centred source does not bias either.

use super::layers::Edge;
use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::{Spectrum, load_pair};

const SMOOTHING_SECONDS: f32 = 0.02;
/// A source takes at most this much mid for each part of side, which is all of it from pan ±0.71 outward. The rest stays
/// in the centre. A higher limit would let errors in the ratio disturb the centre.
const MAX_RATIO: f32 = 1.6;

pub(super) struct Sides {
    /// The running means of |S|² and of Re(M·conj S), with a vector of margin at each end.
    side_power: Floats,
    cross: Floats,
}

impl Sides {
    pub fn new(framing: &Framing) -> Self {
        Self { side_power: zeros(framing.bins() + 2 * LANES), cross: zeros(framing.bins() + 2 * LANES) }
    }

    pub fn reset(&mut self) {
        self.side_power.fill(0.0);
        self.cross.fill(0.0);
    }

    /// Writes the ratio M/S of the sound in each bin's side signal. It is 1 at the left loudspeaker and -1 at the right,
    /// grows toward the centre, and is near 0 for diffuse sound.
    pub fn locate(&mut self, input: &[Spectrum; 2], seconds: f32, ratios: &mut [f32]) {
        let step = smoothing(seconds, SMOOTHING_SECONDS);
        vectorised!(simd => {
            for at in input[0].steps() {
                let [left, right] = load_pair(simd, input, at);
                smooth(&mut self.side_power, at + LANES, (left - right).power(), step);
                smooth(&mut self.cross, at + LANES, left.power() - right.power(), step);
            }
            for at in input[0].steps() {
                let side_power = three_bin_sum(simd, &self.side_power, at).max(TINY);
                store((three_bin_sum(simd, &self.cross, at) / side_power).clamp(-1e3, 1e3), ratios, at);
            }
        });
    }
}

/// A stereo bin in parts. Each array has the left one first.
pub(super) struct Split<S: Simd> {
    /// The sound that stays in the two channels.
    pub direct: [Bins<S>; 2],
    /// The mono sources, each with the energy that it had in both channels.
    pub sources: [Bins<S>; 2],
}

/// Takes the share `amount` of the sound beyond `edge` out of a bin. Diffuse sound is divided between the two sources.
#[inline(always)]
pub(super) fn split<S: Simd>(
    [left, right]: [Bins<S>; 2],
    ratio: Lanes<S>,
    edge: Edge,
    amount: Lanes<S>,
) -> Split<S> {
    let panning_index = (2.0 / ratio.mul_add(ratio, 1.0)).min(1.0);
    // Diffuse sound comes from everywhere, so the centre keeps its part of it.
    let diffuseness = (1.0 - ratio.abs()).max(0.0);
    let share = edge.side_share(panning_index) * (1.0 - diffuseness * edge.center_width);
    let side = (left - right) * (share * amount * 0.5);
    let left_share = ratio.clamp(-1.0, 1.0).mul_add(0.5, 0.5);
    let taken_ratio = ratio.abs().clamp(1.0, MAX_RATIO);
    let mid = side * ratio.clamp(-MAX_RATIO, MAX_RATIO);
    let source = side * taken_ratio.mul_add(taken_ratio * 2.0, 2.0).sqrt();
    Split {
        direct: [left - mid - side, right - mid + side],
        sources: [source * left_share, source * (left_share - 1.0)],
    }
}
