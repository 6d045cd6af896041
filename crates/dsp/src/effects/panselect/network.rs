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
const MIN_OCTAVES: f32 = -4.0;
const MAX_OCTAVES: f32 = 8.0;
const CUE_LIMIT: f32 = 16.0;

/// A cheap base-2 logarithm: exact at powers of two, and linear between them.
#[inline(always)]
fn octaves<S: Simd>(ratio: Lanes<S>) -> Lanes<S> {
    let bits: Lanes<S> = ratio.bitcast::<fearless_simd::i32x8<S>>().to_float();
    bits.mul_add(1.0 / (1 << 23) as f32, -127.0).clamp(-CUE_LIMIT, CUE_LIMIT)
}

/// The network's inputs.
#[inline(always)]
pub(super) fn inputs<S: Simd>(mut cues: [Lanes<S>; COUNT]) -> [Lanes<S>; COUNT] {
    for cue in &mut cues {
        *cue = octaves(*cue);
    }
    cues
}

/// The correction in octaves.
#[inline(always)]
pub(super) fn output<S: Simd>(inputs: &[Lanes<S>; COUNT]) -> Lanes<S> {
    let ((units, bias), simd) = (&WEIGHTS, inputs[0].simd);
    let mut sums = [inputs[0]; UNITS];
    for (sum, unit) in sums.iter_mut().zip(units) {
        *sum = Lanes::splat(simd, unit[COUNT]);
    }
    for (index, input) in inputs.iter().enumerate() {
        for (sum, unit) in sums.iter_mut().zip(units) {
            *sum = input.mul_add(unit[index], *sum);
        }
    }
    let mut output = Lanes::splat(simd, *bias);
    for (sum, unit) in sums.iter().zip(units) {
        output = sum.max(0.0).mul_add(unit[COUNT + 1], output);
    }
    output
}

/// The correction as a factor.
#[inline(always)]
pub(super) fn factor<S: Simd>(output: Lanes<S>) -> Lanes<S> {
    exp_negative((output.clamp(MIN_OCTAVES, MAX_OCTAVES) - MAX_OCTAVES) * LN_2) * MAX_OCTAVES.exp2()
}
