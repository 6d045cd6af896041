//! What a kind of processor contributes to the matrix product, and the choice among those kinds.

use bytemuck::Pod;
use fearless_simd::i32x8;

use super::Activation;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use super::bytes::ByteKernel;
use crate::simd::*;

/// An integer dot product. Each 32-bit lane holds four bytes or two words, whose products are summed into that lane.
pub(super) trait Kernel: Copy {
    type Simd: Simd;
    type Input: Pod;
    /// The number of vectors in a row of a tile, at most.
    const TILE_VECTORS: usize;

    fn simd(self) -> Self::Simd;

    /// Applies the activation, rounds the result to `integers`, and returns each row's quantisation step.
    fn quantise<const ROWS: usize, const K: usize>(
        self,
        rows: &[[f32; K]; ROWS],
        activation: Activation,
        integers: &mut [[Self::Input; K]; ROWS],
    ) -> [f32; ROWS];

    fn add_dot_products(
        self,
        sums: i32x8<Self::Simd>,
        inputs: i32x8<Self::Simd>,
        weights: &[i8],
    ) -> i32x8<Self::Simd>;
}

/// Returns `values · scale + offset`, rounded. `offset` is whole, and results are exact up to ±2²².
#[inline(always)]
pub(super) fn round_scaled<S: Simd>(values: Lanes<S>, scale: f32, offset: i32) -> i32x8<S> {
    // From here on a float's last bit is worth 1, so the addition rounds. WebAssembly's own conversion is slow.
    const MAGIC: f32 = 12_582_912.0;
    values.mul_add(scale, MAGIC).bitcast::<i32x8<S>>() - (MAGIC.to_bits() as i32 - offset)
}

/// The kernel that a matrix has been packed for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Instructions {
    Words,
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    Bytes(ByteKernel),
}

impl Instructions {
    pub fn fastest() -> Self {
        #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
        if let Some(bytes) = ByteKernel::detect() {
            return Self::Bytes(bytes);
        }
        Self::Words
    }

    /// Returns the quantised input that stands for zero.
    pub fn input_offset(self, activation: Activation) -> i32 {
        match (self, activation) {
            (Self::Words, _) => 0,
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            (Self::Bytes(_), activation) => ByteKernel::input_offset(activation),
        }
    }

    /// Returns the number of a column's weights that are stored next to each other.
    pub fn interleaved_rows(self) -> usize {
        if matches!(self, Self::Words) { super::words::INTERLEAVED_ROWS } else { 4 }
    }
}

/// Runs an expression with the [`Kernel`] that `$instructions` names, as [`vectorised!`] does with a level of SIMD.
macro_rules! with_kernel {
    ($instructions:expr, $kernel:ident => $body:expr) => {
        match $instructions {
            Instructions::Words => vectorised!(simd => {
                let $kernel = words::WordKernel(simd);
                $body
            }),
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            Instructions::Bytes($kernel) => $kernel.simd().vectorize(
                #[inline(always)]
                || $body,
            ),
        }
    };
}
pub(super) use with_kernel;
