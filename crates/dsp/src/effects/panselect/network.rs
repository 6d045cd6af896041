//! A small neural network that corrects the refined method's estimate of the interference in a bin.
//!
//! It has one hidden layer of rectified linear units. It reads the bin's [`features`](super::features), and gives a
//! factor by which the interference is multiplied: below 1 selects more of the bin, and above 1 less.
//! `training/train-selector` fits the weights.

use std::f32::consts::LN_2;

use super::features::FEATURE_COUNT;
use crate::simd::*;

const UNITS: usize = 12;
#[allow(clippy::approx_constant, reason = "a weight may fall near a constant by chance")]
const WEIGHTS: ([[f32; FEATURE_COUNT + 2]; UNITS], f32) = include!("weights.in");
/// The factor is bounded, so that a source alone at the position is always selected, and one far from it never is.
const MIN_OCTAVES: f32 = -4.0;
const MAX_OCTAVES: f32 = 8.0;
const MAX_INPUT_OCTAVES: f32 = 16.0;

/// Returns an approximate base-2 logarithm, which is exact at powers of two and linear between them.
#[inline(always)]
fn octaves<S: Simd>(ratio: Lanes<S>) -> Lanes<S> {
    let bits: Lanes<S> = ratio.bitcast::<fearless_simd::i32x8<S>>().to_float();
    bits.mul_add(1.0 / (1 << 23) as f32, -127.0).clamp(-MAX_INPUT_OCTAVES, MAX_INPUT_OCTAVES)
}

/// Returns the network's inputs, which are the logarithms of the features.
#[inline(always)]
pub(super) fn inputs<S: Simd>(mut features: [Lanes<S>; FEATURE_COUNT]) -> [Lanes<S>; FEATURE_COUNT] {
    for feature in &mut features {
        *feature = octaves(*feature);
    }
    features
}

/// Runs the network, and returns the correction in octaves.
#[inline(always)]
pub(super) fn output<S: Simd>(inputs: &[Lanes<S>; FEATURE_COUNT]) -> Lanes<S> {
    let (units, bias) = &WEIGHTS;
    let simd = inputs[0].simd;
    let mut sums = [inputs[0]; UNITS];
    for (sum, unit) in sums.iter_mut().zip(units) {
        *sum = Lanes::splat(simd, unit[FEATURE_COUNT]);
    }
    for (index, input) in inputs.iter().enumerate() {
        for (sum, unit) in sums.iter_mut().zip(units) {
            *sum = input.mul_add(unit[index], *sum);
        }
    }
    let mut output = Lanes::splat(simd, *bias);
    for (sum, unit) in sums.iter().zip(units) {
        output = sum.max(0.0).mul_add(unit[FEATURE_COUNT + 1], output);
    }
    output
}

/// Converts the correction to a factor.
#[inline(always)]
pub(super) fn factor<S: Simd>(output: Lanes<S>) -> Lanes<S> {
    exp_negative((output.clamp(MIN_OCTAVES, MAX_OCTAVES) - MAX_OCTAVES) * LN_2) * MAX_OCTAVES.exp2()
}
