//! The matrix product, in which the network spends nearly all of its time.

use crate::simd::*;

/// Adds `left` times `right` to `sums`. All three are stored row after row; `right` has `K` rows and `N` columns.
///
/// `N` must be whole vectors, and `left` must have one row or a multiple of four.
pub(super) fn add_product<const K: usize, const N: usize>(left: &[f32], right: &[f32], sums: &mut [f32]) {
    let (left, sums) = (left.as_chunks::<K>().0, sums.as_chunks_mut::<N>().0);
    let Some(right) = right.as_chunks::<N>().0.first_chunk::<K>() else { return };
    // Eight sums keep two multipliers busy. Twelve would not stay in the registers of AVX2.
    vectorised!(simd => match left.len() {
        1 if N.is_multiple_of(8 * LANES) => add_tiles::<1, 8, K, N, _>(simd, left, right, sums),
        1 => add_tiles::<1, 1, K, N, _>(simd, left, right, sums),
        _ if N.is_multiple_of(2 * LANES) => add_tiles::<4, 2, K, N, _>(simd, left, right, sums),
        _ => add_tiles::<4, 1, K, N, _>(simd, left, right, sums),
    });
}

#[inline(always)]
fn add_tiles<const ROWS: usize, const VECTORS: usize, const K: usize, const N: usize, S: Simd>(
    simd: S,
    left: &[[f32; K]],
    right: &[[f32; N]; K],
    sums: &mut [[f32; N]],
) {
    for column in (0..N / (VECTORS * LANES)).map(|tile| tile * VECTORS * LANES) {
        for (left, sums) in left.as_chunks::<ROWS>().0.iter().zip(sums.as_chunks_mut::<ROWS>().0) {
            let mut tile = [[Lanes::splat(simd, 0.0); VECTORS]; ROWS];
            for (k, right) in right.iter().enumerate() {
                for (tile, left) in tile.iter_mut().zip(left) {
                    for (vector, sum) in tile.iter_mut().enumerate() {
                        *sum = load(simd, right, column + vector * LANES).mul_add(left[k], *sum);
                    }
                }
            }
            for (tile, sums) in tile.iter().zip(sums) {
                for (vector, &sum) in tile.iter().enumerate() {
                    let at = column + vector * LANES;
                    store(load(simd, sums, at) + sum, sums, at);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use stereofield_testkit::{error_db, noise};

    use super::*;

    fn check<const K: usize, const N: usize>(rows: usize) {
        let (left, right, start) = (noise(1, 1.0, rows * K), noise(2, 1.0, K * N), noise(3, 1.0, rows * N));
        let plain =
            |at: usize| (0..K).map(|k| left[at / N * K + k] * right[k * N + at % N]).sum::<f32>() + start[at];
        let mut sums = start.clone();
        add_product::<K, N>(&left, &right, &mut sums);
        assert!(error_db(&sums, &Vec::from_iter((0..rows * N).map(plain))) < -120.0, "{rows} by {K} by {N}");
    }

    #[test]
    fn every_shape_of_tile_matches_the_plain_product() {
        for rows in [1, 4, 32] {
            check::<5, 8>(rows);
            check::<48, 16>(rows);
            check::<7, 48>(rows);
            check::<96, 128>(rows);
        }
    }
}
