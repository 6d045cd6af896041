//! The vector type, its dispatch at run time, and small kernels that many effects use.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

pub(crate) const LANES: usize = 8;
pub(crate) type Lanes<S> = f32x8<S>;

/// A floor that is added to powers. It is inaudible, and keeps them out of the slow denormal range.
pub(crate) const TINY: f32 = 1e-18;

/// Runs an expression in the best available instruction set, as in `vectorised!(simd => kernel(simd, ...))`.
macro_rules! vectorised {
    ($simd:pat => $body:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $body)
    };
}
pub(crate) use vectorised;

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f32], at: usize) -> Lanes<S> {
    Lanes::from_slice(simd, &values[at..at + LANES])
}

#[inline(always)]
pub(crate) fn store<S: Simd>(lanes: Lanes<S>, values: &mut [f32], at: usize) {
    lanes.store_slice(&mut values[at..at + LANES]);
}

/// Splits interleaved pairs into two slices. It stops at the end of the shortest slice.
pub(crate) fn deinterleave(pairs: &[f32], first: &mut [f32], second: &mut [f32]) {
    vectorised!(_ => for ((first, second), pair) in first.iter_mut().zip(second).zip(pairs.as_chunks::<2>().0) {
        [*first, *second] = *pair;
    });
}

/// Returns whether any sample is not zero.
pub(crate) fn has_signal(samples: &[f32]) -> bool {
    samples.first().is_some_and(|&first| first != 0.0)
        || vectorised!(_ => samples.iter().fold(0, |bits, sample| bits | sample.to_bits()) << 1 != 0)
}

/// Returns the sum of whole vectors.
pub(crate) fn sum(values: &[f32]) -> f32 {
    vectorised!(simd => {
        let mut sum = Lanes::splat(simd, 0.0);
        for vector in values.as_chunks::<LANES>().0 {
            sum += load(simd, vector, 0);
        }
        sum.reduce_sum()
    })
}

/// Moves a running mean toward `value` by the fraction `step`, and returns it. It decays to [`TINY`], not to a denormal.
#[inline(always)]
pub(crate) fn smooth<S: Simd>(means: &mut [f32], at: usize, value: Lanes<S>, step: f32) -> Lanes<S> {
    let old = load(value.simd, means, at);
    let new = (value + TINY - old).mul_add(step, old);
    store(new, means, at);
    new
}

/// Returns each bin plus half of each neighbour. `values` must have one vector of padding at each end.
#[inline(always)]
pub(crate) fn three_bin_sum<S: Simd>(simd: S, values: &[f32], at: usize) -> Lanes<S> {
    let values = &values[at + LANES - 1..][..LANES + 2];
    (load(simd, values, 0) + load(simd, values, 2)).mul_add(0.5, load(simd, values, 1))
}

/// Returns the sum of `TERMS` vectors that start at `at` and lie `stride` apart.
#[inline(always)]
pub(crate) fn sum_of_vectors<const TERMS: usize, S: Simd>(
    simd: S,
    values: &[f32],
    at: usize,
    stride: usize,
) -> Lanes<S> {
    let values = &values[at..at + (TERMS - 1) * stride + LANES];
    let mut sum = load(simd, values, 0);
    for term in 1..TERMS {
        sum += load(simd, values, term * stride);
    }
    sum
}
