//! A small neural network that corrects the refined method's estimate of the interference in a bin.
//!
//! It has one hidden layer of rectified units. It reads the bin's [`cues`](super::cues), and gives a factor by which
//! the interference is multiplied: below 1 selects more of the bin, and above 1 less. `training/train-selector`
//! fits the weights.

use std::f32::consts::LN_2;

use super::cues::COUNT;
use crate::simd::*;

const UNITS: usize = 12;
#[allow(clippy::approx_constant, reason = "a weight may fall near a constant by chance")]
const WEIGHTS: ([[f32; COUNT + 2]; UNITS], f32) = include!("weights.in");
/// The factor is bounded, so that a source alone at its place is always selected, and one far away never.
const LEAST_OCTAVES: f32 = -4.0;
const MOST_OCTAVES: f32 = 8.0;
const CUE_LIMIT: f32 = 16.0;

/// A cheap base-2 logarithm: exact at powers of two, and linear between them.
#[inline(always)]
fn octaves<S: Simd>(ratio: Lanes<S>) -> Lanes<S> {
    let bits: Lanes<S> = ratio.bitcast::<fearless_simd::i32x8<S>>().to_float();
    bits.mul_add(1.0 / (1 << 23) as f32, -127.0).clamp(-CUE_LIMIT, CUE_LIMIT)
}

#[inline(always)]
pub(super) fn correction<S: Simd>(cues: &[Lanes<S>; COUNT]) -> Lanes<S> {
    let (units, bias) = &WEIGHTS;
    let mut output = Lanes::splat(cues[0].simd, *bias);
    let mut sums = [output; UNITS];
    for (sum, unit) in sums.iter_mut().zip(units) {
        *sum = Lanes::splat(output.simd, unit[COUNT]);
    }
    for (index, &cue) in cues.iter().enumerate() {
        let input = octaves(cue);
        for (sum, unit) in sums.iter_mut().zip(units) {
            *sum = input.mul_add(unit[index], *sum);
        }
    }
    for (sum, unit) in sums.iter().zip(units) {
        output = sum.max(0.0).mul_add(unit[COUNT + 1], output);
    }
    decay((output.clamp(LEAST_OCTAVES, MOST_OCTAVES) - MOST_OCTAVES) * LN_2) * MOST_OCTAVES.exp2()
}
