//! The matrix product in 16-bit integers. An x86 instruction multiplies twice as many of those as it does floats.
//!
//! No sum can overflow: it is at most a row's norm times a column's norm, and both are scaled to fit.

use aligned_vec::{AVec, ConstAlign};
use fearless_simd::{i16x16, i32x8};

use super::features::BANDS;
use super::sums::Sums;
use crate::simd::*;

/// The largest norm of a quantised row. A column's may be twice as large. This leaves room for rounding.
const MAX_NORM: f32 = 32_000.0;

/// Quantised weights in `K` rows and `N` columns.
pub(super) struct IntegerMatrix<const K: usize, const N: usize> {
    /// Each entry interleaves two rows of eight columns. The entries run down the rows first.
    pairs: AVec<[i16; 2 * LANES], ConstAlign<64>>,
    /// The quantisation step.
    step: f32,
}

impl<const K: usize, const N: usize> IntegerMatrix<K, N> {
    /// `K` and `N` must be multiples of [`LANES`].
    pub fn new(values: &[f32]) -> Self {
        let norm = |column: usize| values.iter().skip(column).step_by(N).map(|x| x * x).sum::<f32>().sqrt();
        let half_norms = (0..N).map(|column| norm(column) / 2.0);
        let step = half_norms.chain(values.iter().map(|value| value.abs())).fold(TINY, f32::max) / MAX_NORM;
        let vector = |at: usize| {
            let column = at / (K / 2) * LANES;
            let row = at % (K / 2) * 2;
            std::array::from_fn(|lane| {
                (values[(row + lane % 2) * N + column + lane / 2] / step).round() as i16
            })
        };
        Self { pairs: AVec::from_iter(64, (0..K / 2 * N / LANES).map(vector)), step }
    }

    /// `left` must have one row, or a multiple of four up to [`BANDS`], and an even number of vectors in all.
    pub fn multiply(&self, left: &[f32], sums: &mut Sums<N>) {
        vectorised!(simd => match left.len() / K {
            1 if N.is_multiple_of(4 * LANES) => self.tiles::<1, 1, 4, _>(simd, left, sums),
            1 => self.tiles::<1, 1, 1, _>(simd, left, sums),
            _ if N.is_multiple_of(2 * LANES) => self.tiles::<BANDS, 4, 2, _>(simd, left, sums),
            _ => self.tiles::<BANDS, 4, 1, _>(simd, left, sums),
        });
    }

    #[inline(always)]
    fn tiles<const MAX_ROWS: usize, const ROWS: usize, const VECTORS: usize, S: Simd>(
        &self,
        simd: S,
        left: &[f32],
        sums: &mut Sums<N>,
    ) {
        let mut rows = [[0; K]; MAX_ROWS];
        let step = self.step * quantise::<K, _>(simd, left, rows.as_flattened_mut());
        for column in (0..N / (VECTORS * LANES)).map(|tile| tile * VECTORS * LANES) {
            let right = &self.pairs[column / LANES * K / 2..][..VECTORS * K / 2];
            for (block, rows) in rows[..left.len() / K].as_chunks::<ROWS>().0.iter().enumerate() {
                let mut tile = [[i32x8::splat(simd, 0); VECTORS]; ROWS];
                for k in 0..K / 2 {
                    for (tile, row) in tile.iter_mut().zip(rows) {
                        let pair = i32x8::splat(simd, bytemuck::cast([row[2 * k], row[2 * k + 1]])).bitcast();
                        for (vector, sum) in tile.iter_mut().enumerate() {
                            let pairs = &right[vector * K / 2 + k];
                            *sum += simd.pairwise_dot_product_i16x16(i16x16::from_slice(simd, pairs), pair);
                        }
                    }
                }
                for (row, tile) in tile.iter().enumerate() {
                    let mut floats = [Lanes::splat(simd, 0.0); VECTORS];
                    for (float, sum) in floats.iter_mut().zip(tile) {
                        *float = sum.to_float();
                    }
                    sums.write(block * ROWS + row, column, &floats, step);
                }
            }
        }
    }
}

/// Quantises rows of `K` values, and returns the quantisation step.
#[inline(always)]
fn quantise<const K: usize, S: Simd>(simd: S, values: &[f32], integers: &mut [i16]) -> f32 {
    // Each lane keeps its largest sum of squares. Their total is an upper bound on any row's squared norm.
    let mut max_squares = Lanes::splat(simd, TINY);
    for row in values.as_chunks::<K>().0 {
        let mut squares = Lanes::splat(simd, 0.0);
        for vector in row.as_chunks::<LANES>().0 {
            squares = load(simd, vector, 0).mul_add(load(simd, vector, 0), squares);
        }
        max_squares = max_squares.max(squares);
    }
    let step = max_squares.reduce_sum().sqrt() / MAX_NORM;
    let pairs = values.as_chunks::<{ 2 * LANES }>().0.iter().zip(integers.as_chunks_mut::<{ 2 * LANES }>().0);
    for (values, integers) in pairs {
        let low: i32x8<S> = (load(simd, values, 0) * (1.0 / step)).round_ties_even().to_int();
        let high: i32x8<S> = (load(simd, values, LANES) * (1.0 / step)).round_ties_even().to_int();
        simd.saturating_narrow_i32x8(low, high).store_slice(integers);
    }
    step
}
