//! Divides a spectrum into the cells that each get a matrix of their own: single bins, and higher up groups of four.

use super::covariance::{Matrix, Products};
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

/// From here up, neighbouring bins share one matrix. The ear's bands are nine times as wide as such a group.
const GROUPED_HZ: f32 = 8_000.0;
const GROUP: usize = 4;

/// The bins of a vector of cells.
#[derive(Clone, Copy)]
pub(super) struct Cells {
    first_bin: usize,
    is_grouped: bool,
    /// Whether they help to find the sources' directions.
    pub votes: bool,
}

impl Cells {
    /// The groups are whole vectors that end at the vector which holds Nyquist.
    pub fn all(framing: &Framing) -> impl Iterator<Item = Self> {
        let nyquist = framing.size / 2;
        let grouped = nyquist.saturating_sub((GROUPED_HZ / framing.bin_hz()) as usize);
        let first_grouped = nyquist - grouped / (GROUP * LANES) * (GROUP * LANES);
        let single = (0..first_grouped).step_by(LANES).chain([nyquist]);
        let groups = (first_grouped..nyquist).step_by(GROUP * LANES);
        single
            .map(move |first_bin| Self { first_bin, is_grouped: false, votes: first_bin < nyquist })
            .chain(groups.map(|first_bin| Self { first_bin, is_grouped: true, votes: false }))
    }

    #[inline(always)]
    pub fn products<S: Simd>(self, simd: S, input: &[Spectrum; 2]) -> Products<S> {
        if !self.is_grouped {
            return Products::of(mid_and_side(simd, input, self.first_bin));
        }
        let [mut mids, mut sides, mut crosses] = [[Lanes::splat(simd, 0.0); GROUP]; 3];
        for vector in 0..GROUP {
            Products { mid: mids[vector], side: sides[vector], cross: crosses[vector] } =
                Products::of(mid_and_side(simd, input, self.first_bin + vector * LANES));
        }
        Products { mid: sum_groups(mids), side: sum_groups(sides), cross: sum_groups(crosses) }
    }

    #[inline(always)]
    pub fn apply<S: Simd>(self, [a, b, c, d]: Matrix<S>, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        // Each output's gain from the left, and then from the right.
        let (own, other) = ((a + d) * 0.5, (a - d) * 0.5);
        let (sum, difference) = ((b + c) * 0.5, (b - c) * 0.5);
        let gains = [own - sum, other + difference, other - difference, own + sum];
        if !self.is_grouped {
            return mix(gains, input, output, self.first_bin);
        }
        let [a, b, c, d] = gains;
        let (a, b, c, d) = (spread_groups(a), spread_groups(b), spread_groups(c), spread_groups(d));
        for vector in 0..GROUP {
            mix([a[vector], b[vector], c[vector], d[vector]], input, output, self.first_bin + vector * LANES);
        }
    }
}

#[inline(always)]
fn mid_and_side<S: Simd>(simd: S, [left, right]: &[Spectrum; 2], at: usize) -> [Bins<S>; 2] {
    let (left, right) = (left.load(simd, at), right.load(simd, at));
    [right + left, right - left]
}

#[inline(always)]
fn mix<S: Simd>(
    [a, b, c, d]: [Lanes<S>; 4],
    [left, right]: &[Spectrum; 2],
    output: &mut [Spectrum],
    at: usize,
) {
    let (left, right) = (left.load(a.simd, at), right.load(a.simd, at));
    output[0].store(at, left * a + right * b);
    output[1].store(at, left * c + right * d);
}

/// Each lane is the sum of four neighbouring bins.
#[inline(always)]
fn sum_groups<S: Simd>([a, b, c, d]: [Lanes<S>; GROUP]) -> Lanes<S> {
    let ((a, b), (c, d)) = (a.deinterleave(b), c.deinterleave(d));
    let (even, odd) = (a + b).deinterleave(c + d);
    even + odd
}

/// Each lane four times over.
#[inline(always)]
fn spread_groups<S: Simd>(groups: Lanes<S>) -> [Lanes<S>; GROUP] {
    let (low, high) = groups.interleave(groups);
    let ((a, b), (c, d)) = (low.interleave(low), high.interleave(high));
    [a, b, c, d]
}
