//! The dot product of 16-bit integers, which every processor with SIMD has, and WebAssembly too.

use fearless_simd::{i8x16, i16x16, i32x8};

use super::Activation;
use super::kernel::{Kernel, round_scaled};
use crate::simd::*;

/// Inputs are fixed-point numbers, which saturate at ±32. The largest on real recordings is about 10. With 8-bit
/// weights, a sum of up to 512 products cannot overflow.
const SCALE: f32 = 1024.0;

/// NEON has no pairwise product. It multiplies and accumulates a row at a time, in as many instructions.
pub(super) const INTERLEAVED_ROWS: usize = if cfg!(target_arch = "aarch64") { 1 } else { 2 };

#[derive(Clone, Copy)]
pub(super) struct WordKernel<S>(pub S);

impl<S: Simd> Kernel for WordKernel<S> {
    type Simd = S;
    type Input = i16;
    const TILE_VECTORS: usize = if cfg!(target_arch = "wasm32") { 1 } else { 2 };

    #[inline(always)]
    fn simd(self) -> S {
        self.0
    }

    #[inline(always)]
    fn quantise<const ROWS: usize, const K: usize>(
        self,
        rows: &[[f32; K]; ROWS],
        activation: Activation,
        integers: &mut [[i16; K]; ROWS],
    ) -> [f32; ROWS] {
        let Self(simd) = self;
        let floor = if activation == Activation::Relu { 0 } else { i16::MIN };
        let pairs = rows.as_flattened().as_chunks::<{ 2 * LANES }>().0;
        for (pair, integers) in
            pairs.iter().zip(integers.as_flattened_mut().as_chunks_mut::<{ 2 * LANES }>().0)
        {
            let low = round_scaled(load(simd, pair, 0), SCALE, 0);
            let high = round_scaled(load(simd, pair, LANES), SCALE, 0);
            simd.saturating_narrow_i32x8(low, high).max(floor).store_slice(integers);
        }
        [1.0 / SCALE; ROWS]
    }

    #[inline(always)]
    fn add_dot_products(self, sums: i32x8<S>, inputs: i32x8<S>, weights: &[i8]) -> i32x8<S> {
        let Self(simd) = self;
        let inputs: i16x16<S> = inputs.bitcast();
        if INTERLEAVED_ROWS == 2 {
            return sums
                + simd.pairwise_dot_product_i16x16(inputs, i16x16::from_fn(simd, |at| weights[at].into()));
        }
        let (first_row, second_row) = simd.widen_i8x16(i8x16::from_slice(simd, weights));
        let mut sums = sums;
        for (row, input) in [(first_row, inputs[0]), (second_row, inputs[1])] {
            let (low, high) = simd.widening_mul_i16x8(row, simd.splat_i16x8(input));
            sums += simd.combine_i32x4(low, high);
        }
        sums
    }
}
