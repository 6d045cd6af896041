//! The matrix product, in which the network spends nearly all of its time.

use super::integer_matrix::IntegerMatrix;
use super::sums::Sums;
use crate::simd::*;

/// Weights in `K` rows and `N` columns, in the form that this kind of processor multiplies fastest.
pub(super) enum Matrix<const K: usize, const N: usize> {
    Floats(Floats),
    Integers(IntegerMatrix<K, N>),
}

impl<const K: usize, const N: usize> Matrix<K, N> {
    pub fn new(values: Floats) -> Self {
        if cfg!(target_arch = "x86_64") {
            Self::Integers(IntegerMatrix::new(&values))
        } else {
            Self::Floats(values)
        }
    }

    /// Multiplies the rows of `left` by this matrix.
    pub fn multiply(&self, left: &[f32], mut sums: Sums<N>) {
        match self {
            Self::Floats(values) => multiply::<K, N>(left, values, sums),
            Self::Integers(values) => values.multiply(left, &mut sums),
        }
    }
}

/// Multiplies `left` by `right`, which has `K` rows and `N` columns. Both are in row-major order.
///
/// `N` must be a multiple of [`LANES`], and `left` must have one row or a multiple of four.
pub(super) fn multiply<const K: usize, const N: usize>(left: &[f32], right: &[f32], mut sums: Sums<N>) {
    let left = left.as_chunks::<K>().0;
    let sums = &mut sums;
    let Some(right) = right.as_chunks::<N>().0.first_chunk::<K>() else { return };
    // Eight accumulators keep two multipliers busy. Twelve would not fit in the registers of AVX2.
    vectorised!(simd => match left.len() {
        1 if N.is_multiple_of(8 * LANES) => tiles::<1, 8, K, N, _>(simd, left, right, sums),
        1 => tiles::<1, 1, K, N, _>(simd, left, right, sums),
        _ if N.is_multiple_of(2 * LANES) => tiles::<4, 2, K, N, _>(simd, left, right, sums),
        _ => tiles::<4, 1, K, N, _>(simd, left, right, sums),
    });
}

#[inline(always)]
fn tiles<const ROWS: usize, const VECTORS: usize, const K: usize, const N: usize, S: Simd>(
    simd: S,
    left: &[[f32; K]],
    right: &[[f32; N]; K],
    sums: &mut Sums<N>,
) {
    for column in (0..N / (VECTORS * LANES)).map(|tile| tile * VECTORS * LANES) {
        for (block, left) in left.as_chunks::<ROWS>().0.iter().enumerate() {
            let mut tile = [[Lanes::splat(simd, 0.0); VECTORS]; ROWS];
            for (k, right) in right.iter().enumerate() {
                for (tile, left) in tile.iter_mut().zip(left) {
                    for (vector, sum) in tile.iter_mut().enumerate() {
                        *sum = load(simd, right, column + vector * LANES).mul_add(left[k], *sum);
                    }
                }
            }
            for (row, tile) in tile.iter().enumerate() {
                sums.write(block * ROWS + row, column, tile, 1.0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use stereofield_testkit::{error_db, noise};

    use super::*;

    fn check<const K: usize, const N: usize>(left: &[f32], right: &[f32]) {
        let rows = left.len() / K;
        let bias = noise(4, 1.0, N);
        let start = noise(3, 1.0, rows * N);
        let plain = |at: usize| {
            (0..K).map(|k| left[at / N * K + k] * right[k * N + at % N]).sum::<f32>()
                + start[at]
                + bias[at % N]
        };
        let expected = Vec::from_iter((0..rows * N).map(plain));
        let mut sums = start.clone();
        multiply::<K, N>(left, right, Sums::adding_to(&mut sums, &bias));
        assert!(error_db(&sums, &expected) < -120.0, "{rows} by {K} by {N}");
        if K.is_multiple_of(2 * LANES) {
            sums.copy_from_slice(&start);
            IntegerMatrix::<K, N>::new(right).multiply(left, &mut Sums::adding_to(&mut sums, &bias));
            assert!(error_db(&sums, &expected) < -72.0, "{rows} by {K} by {N} in integers");
        }
    }

    fn check_noise<const K: usize, const N: usize>(rows: usize) {
        check::<K, N>(&noise(1, 1.0, rows * K), &noise(2, 1.0, K * N));
    }

    #[test]
    fn every_shape_of_tile_matches_the_plain_product() {
        for rows in [1, 4, 32] {
            check_noise::<5, 8>(rows);
            check_noise::<48, 16>(rows);
            check_noise::<48, 24>(rows);
            check_noise::<7, 48>(rows);
            check_noise::<96, 128>(rows);
        }
    }

    #[test]
    fn a_row_that_lies_along_a_column_does_not_overflow() {
        check::<256, 8>(&[1000.0; 256], &[-3.0; 256 * 8]);
        let mut lone = [0.0; 16 * 8];
        lone[0] = 5.0;
        check::<16, 8>(&lone[..16], &lone);
    }
}
