//! The refined method, which moves sources separately even when they share a bin.
//!
//! It learns the directions of the sources as the music plays. Where those directions explain a bin, `unmix`
//! splits the bin between them. Elsewhere, and until any are known, `pair` treats the bin as two unknown sources.
//! Each gives a 2×2 matrix for the bin's mid and side, and the two are blended by how well the directions fit.

use super::covariance::{Covariance, Matrix, Products};
use super::directions::Directions;
use super::pair;
use super::unmix::Unmixer;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

const SHORT_TERM_SECONDS: f32 = 0.010;
/// Long enough for chance correlations between sources to average out.
const LONG_TERM_SECONDS: f32 = 0.2;

/// From here up, neighbouring bins share one matrix. The ear's bands are nine times as wide as such a group.
const GROUPED_HZ: f32 = 8_000.0;
const GROUP: usize = 4;

pub(super) struct Refined {
    /// The first bin that is grouped. Whole vectors of groups follow, up to the vector that holds Nyquist.
    first_grouped: usize,
    short_term: Covariance,
    long_term: Covariance,
    directions: Directions,
    unmixer: Unmixer,
    /// The ρ that the unmixer was made for, or `None` if the directions have changed since.
    unmixer_rho: Option<f32>,
}

impl Refined {
    pub fn new(framing: &Framing) -> Self {
        let nyquist = framing.size / 2;
        let grouped = nyquist.saturating_sub((GROUPED_HZ / framing.bin_hz()) as usize);
        Self {
            first_grouped: nyquist - grouped / (GROUP * LANES) * (GROUP * LANES),
            short_term: Covariance::new(framing, SHORT_TERM_SECONDS),
            long_term: Covariance::new(framing, LONG_TERM_SECONDS),
            directions: Directions::new(framing),
            unmixer: Unmixer::default(),
            unmixer_rho: None,
        }
    }

    pub fn reset(&mut self) {
        self.short_term.reset();
        self.long_term.reset();
        self.directions.reset();
        self.unmixer_rho = None;
    }

    pub fn widen(&mut self, rho: f32, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        if self.unmixer_rho.replace(rho) != Some(rho) {
            self.unmixer = Unmixer::new(self.directions.pans(), rho);
        }
        let (is_counting, nyquist) = (self.directions.is_counting(), input[0].re.len() - LANES);
        vectorised!(simd => {
            for at in (0..self.first_grouped).step_by(LANES).chain([nyquist]) {
                let bins = mid_and_side(simd, input, at);
                let matrix = self.matrix(rho, at, Products::of(bins), is_counting && at < nyquist);
                apply(matrix, bins, output, at);
            }
            for at in (self.first_grouped..nyquist).step_by(GROUP * LANES) {
                let [mut mids, mut sides, mut crosses] = [[Lanes::splat(simd, 0.0); GROUP]; 3];
                for (vector, at) in (at..).step_by(LANES).take(GROUP).enumerate() {
                    Products { mid: mids[vector], side: sides[vector], cross: crosses[vector] } =
                        Products::of(mid_and_side(simd, input, at));
                }
                let sums = Products { mid: sum_groups(mids), side: sum_groups(sides), cross: sum_groups(crosses) };
                let [a, b, c, d] = self.matrix(rho, at, sums, false);
                let (a, b, c, d) = (spread_groups(a), spread_groups(b), spread_groups(c), spread_groups(d));
                for (vector, at) in (at..).step_by(LANES).take(GROUP).enumerate() {
                    apply([a[vector], b[vector], c[vector], d[vector]], mid_and_side(simd, input, at), output, at);
                }
            }
        });
        if self.directions.advance() {
            self.unmixer_rho = None;
        }
    }

    #[inline(always)]
    fn matrix<S: Simd>(&mut self, rho: f32, at: usize, products: Products<S>, counts: bool) -> Matrix<S> {
        let (power, point) = self.short_term.update(at, products);
        let (_, long_term_point) = self.long_term.update(at, products);
        let (pan, trust) = (point.pan(), self.unmixer.trust(long_term_point));
        if counts {
            self.directions.count(power, point, pan);
        }
        if !self.unmixer.is_ready() || !trust.simd_gt(0.0).any_true() {
            return pair::matrix(rho, point, pan);
        }
        let mut matrix = self.unmixer.matrix(point);
        if trust.simd_lt(1.0).any_true() {
            for (split, pair) in matrix.iter_mut().zip(pair::matrix(rho, point, pan)) {
                *split = (*split - pair).mul_add(trust, pair);
            }
        }
        matrix
    }
}

#[inline(always)]
fn mid_and_side<S: Simd>(simd: S, [left, right]: &[Spectrum; 2], at: usize) -> [Bins<S>; 2] {
    let (left, right) = (left.load(simd, at), right.load(simd, at));
    [right + left, right - left]
}

#[inline(always)]
fn apply<S: Simd>([a, b, c, d]: Matrix<S>, [mid, side]: [Bins<S>; 2], output: &mut [Spectrum], at: usize) {
    let (mid, side) = (mid * 0.5, side * 0.5);
    output[0].store(at, mid * (a - c) + side * (b - d));
    output[1].store(at, mid * (a + c) + side * (b + d));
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
