//! The matrix product in 16-bit integers, of which x86 multiplies twice as many in an instruction as it does floats.
//!
//! No sum can overflow: it is at most the length of a row times the length of a column, and both are scaled to fit.

use aligned_vec::{AVec, ConstAlign};
use fearless_simd::{i16x16, i32x8};

use super::features::BANDS;
use super::sums::Sums;
use crate::simd::*;

/// The greatest length of a scaled row, and half that of a scaled column. It leaves room for rounding.
const LENGTH: f32 = 32_000.0;

/// `K` rows and `N` columns.
pub(super) struct IntegerMatrix<const K: usize, const N: usize> {
    /// For each vector of columns, and in it for each two rows: both values of each column.
    pairs: AVec<[i16; 2 * LANES], ConstAlign<64>>,
    /// What 1 stands for.
    unit: f32,
}

impl<const K: usize, const N: usize> IntegerMatrix<K, N> {
    /// `K` and `N` must be whole vectors.
    pub fn new(values: &[f32]) -> Self {
        let length = |column: usize| values.iter().skip(column).step_by(N).map(|x| x * x).sum::<f32>().sqrt();
        let (longest, largest) = ((0..N).map(length), values.iter().map(|value| value.abs()));
        let unit = longest.map(|length| length / 2.0).chain(largest).fold(TINY, f32::max) / LENGTH;
        let vector = |at: usize| {
            let (column, row) = (at / (K / 2) * LANES, at % (K / 2) * 2);
            std::array::from_fn(|lane| {
                (values[(row + lane % 2) * N + column + lane / 2] / unit).round() as i16
            })
        };
        Self { pairs: AVec::from_iter(64, (0..K / 2 * N / LANES).map(vector)), unit }
    }

    /// `left` has one row, or a multiple of four up to [`BANDS`], and an even number of vectors in all.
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
        let unit = self.unit * quantise::<K, _>(simd, left, rows.as_flattened_mut());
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
                    sums.put(block * ROWS + row, column, &floats, unit);
                }
            }
        }
    }
}

/// Scales and rounds rows of `K` values, and returns what 1 stands for.
#[inline(always)]
fn quantise<const K: usize, S: Simd>(simd: S, values: &[f32], integers: &mut [i16]) -> f32 {
    // Each lane's greatest sum of squares. Together they bound the longest row.
    let mut greatest = Lanes::splat(simd, TINY);
    for row in values.as_chunks::<K>().0 {
        let mut squares = Lanes::splat(simd, 0.0);
        for vector in row.as_chunks::<LANES>().0 {
            squares = load(simd, vector, 0).mul_add(load(simd, vector, 0), squares);
        }
        greatest = greatest.max(squares);
    }
    let unit = greatest.reduce_sum().sqrt() / LENGTH;
    let pairs = values.as_chunks::<{ 2 * LANES }>().0.iter().zip(integers.as_chunks_mut::<{ 2 * LANES }>().0);
    for (values, integers) in pairs {
        let low: i32x8<S> = (load(simd, values, 0) * (1.0 / unit)).round_ties_even().to_int();
        let high: i32x8<S> = (load(simd, values, LANES) * (1.0 / unit)).round_ties_even().to_int();
        simd.saturating_narrow_i32x8(low, high).store_slice(integers);
    }
    unit
}
