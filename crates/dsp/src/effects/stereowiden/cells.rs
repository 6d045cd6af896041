//! Divides a spectrum into the cells that each get a matrix of their own: single bins, and higher up groups of four.

use super::covariance::{Matrix, Products};
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::{Spectrum, load_pair};

/// From this frequency up, neighbouring bins share one matrix. A critical band is nine times as wide as such a group.
const MIN_GROUPED_HZ: f32 = 8_000.0;
const GROUP_BINS: usize = 4;

/// The bins that one SIMD vector of cells covers.
#[derive(Clone, Copy)]
pub(super) struct CellVector {
    first_bin: usize,
    is_grouped: bool,
    /// Whether these cells vote in the histogram of the sources' directions.
    pub votes: bool,
}

impl CellVector {
    /// Returns the vectors that cover a spectrum. The grouped ones end where the vector that holds Nyquist begins.
    pub fn all(framing: &Framing) -> impl Iterator<Item = Self> {
        let nyquist = framing.size / 2;
        let grouped = nyquist.saturating_sub((MIN_GROUPED_HZ / framing.bin_hz()) as usize);
        let first_grouped = nyquist - grouped / (GROUP_BINS * LANES) * (GROUP_BINS * LANES);
        let single = (0..first_grouped).step_by(LANES).chain([nyquist]);
        let groups = (first_grouped..nyquist).step_by(GROUP_BINS * LANES);
        single
            .map(move |first_bin| Self { first_bin, is_grouped: false, votes: first_bin < nyquist })
            .chain(groups.map(|first_bin| Self { first_bin, is_grouped: true, votes: false }))
    }

    /// Returns the products of each cell, summed over its bins.
    #[inline(always)]
    pub fn products<S: Simd>(self, simd: S, input: &[Spectrum; 2]) -> Products<S> {
        if !self.is_grouped {
            return Products::of(mid_and_side(simd, input, self.first_bin));
        }
        let [mut mids, mut sides, mut crosses] = [[Lanes::splat(simd, 0.0); GROUP_BINS]; 3];
        for vector in 0..GROUP_BINS {
            Products { mid: mids[vector], side: sides[vector], cross: crosses[vector] } =
                Products::of(mid_and_side(simd, input, self.first_bin + vector * LANES));
        }
        Products { mid: sum_groups(mids), side: sum_groups(sides), cross: sum_groups(crosses) }
    }

    /// Applies each cell's mid-side matrix to its bins.
    #[inline(always)]
    pub fn apply<S: Simd>(self, [a, b, c, d]: Matrix<S>, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        // The same matrix is rewritten for left and right.
        let diagonal_sum = (a + d) * 0.5;
        let diagonal_difference = (a - d) * 0.5;
        let cross_sum = (b + c) * 0.5;
        let cross_difference = (b - c) * 0.5;
        let gains = [
            diagonal_sum - cross_sum,
            diagonal_difference + cross_difference,
            diagonal_difference - cross_difference,
            diagonal_sum + cross_sum,
        ];
        if !self.is_grouped {
            mix(gains, input, output, self.first_bin);
            return;
        }
        let a = repeat_groups(gains[0]);
        let b = repeat_groups(gains[1]);
        let c = repeat_groups(gains[2]);
        let d = repeat_groups(gains[3]);
        for vector in 0..GROUP_BINS {
            mix([a[vector], b[vector], c[vector], d[vector]], input, output, self.first_bin + vector * LANES);
        }
    }
}

#[inline(always)]
fn mid_and_side<S: Simd>(simd: S, input: &[Spectrum; 2], at: usize) -> [Bins<S>; 2] {
    let [left, right] = load_pair(simd, input, at);
    [right + left, right - left]
}

#[inline(always)]
fn mix<S: Simd>([a, b, c, d]: Matrix<S>, input: &[Spectrum; 2], output: &mut [Spectrum], at: usize) {
    let [left, right] = load_pair(a.simd, input, at);
    output[0].store(at, left * a + right * b);
    output[1].store(at, left * c + right * d);
}

/// Returns a vector in which each lane is the sum of four neighbouring bins.
#[inline(always)]
fn sum_groups<S: Simd>([a, b, c, d]: [Lanes<S>; GROUP_BINS]) -> Lanes<S> {
    let (a, b) = a.deinterleave(b);
    let (c, d) = c.deinterleave(d);
    let (even, odd) = (a + b).deinterleave(c + d);
    even + odd
}

/// Repeats each lane four times.
#[inline(always)]
fn repeat_groups<S: Simd>(groups: Lanes<S>) -> [Lanes<S>; GROUP_BINS] {
    let (low, high) = groups.interleave(groups);
    let (a, b) = low.interleave(low);
    let (c, d) = high.interleave(high);
    [a, b, c, d]
}
