//! Widens a bin when the sources' directions are known. It estimates how loud each source is in the bin,
//! splits the bin between them with a Wiener filter, and moves each part to its own warped position.
//!
//! The model is Σ = Σₖ vₖ·gₖgₖᵀ + εI, for directions gₖ. Multiplicative updates fit the variances to
//! the bin's covariance C: vₖ ← vₖ · (gₖᵀΣ⁻¹CΣ⁻¹gₖ) / (gₖᵀΣ⁻¹gₖ). Source k is then vₖ·gₖᵀΣ⁻¹ times
//! the bin. Written with points in the disc, as below, each quadratic form is a dot product.
//!
//! A covariance has three numbers, too few for five variances. So the fit starts from the sources that the bin has
//! lately held, and leans toward them.

use std::f32::consts::FRAC_PI_4;

use super::covariance::{Matrix, Point};
use super::directions::MAX_SOURCES;
use super::warp::warp;
use crate::simd::*;

/// The share of the fit's start that follows what the bin usually holds. The rest is alike for all sources.
const WARM_START: f32 = 0.9;
/// How much of what it usually holds is added to the fit, for the sound that comes before the next fit.
const CAUTION: f32 = 0.1;
/// ε, as a share of the bin's power.
const FLOOR: f32 = 1e-4;
/// Any mix of the sources lies inside the polygon that their points make in the disc. They are fully trusted
/// for a bin up to this far outside it, and not at all from twice as far.
const TOLERANCE: f32 = 0.05;
/// With sin²2φ under this, a bin holds one source, which needs no splitting and may be an unknown one.
const LONE: f32 = 4e-4;

/// Its numbers are whole vectors, which an instruction can take straight from memory.
#[derive(Clone, Copy, Default)]
struct Source {
    /// 1, or 0 if this slot holds no source.
    presence: StoredLanes,
    /// What warping adds to its gains into mid and side, times those gains: a matrix, row by row.
    movement: [StoredLanes; 4],
    rim: [StoredLanes; 2],
    /// The polygon's edge to the next source: its outward normal, and its distance from the origin.
    edge_normal: [StoredLanes; 2],
    edge_distance: StoredLanes,
}

#[derive(Default)]
pub(super) struct Unmixer {
    sources: [Source; MAX_SOURCES],
    count: usize,
}

/// The running mean of each source's power in a vector of bins.
#[derive(Clone, Copy, Default)]
pub(super) struct Usual([StoredLanes; MAX_SOURCES]);

/// Each source's share of a bin's power.
pub(super) type Variances<S> = [Lanes<S>; MAX_SOURCES];

fn unit(angle: f32) -> [f32; 2] {
    [angle.cos(), angle.sin()]
}

impl Unmixer {
    /// `pans` run from left to right.
    pub fn new(pans: &[f32], rho: f32) -> Self {
        let mut unmixer = Self { count: pans.len(), ..Self::default() };
        for ((source, &pan), &next) in unmixer.sources.iter_mut().zip(pans).zip(pans.iter().cycle().skip(1)) {
            let (angle, next_angle) = (pan * FRAC_PI_4, next * FRAC_PI_4);
            let (from, to) = (unit(angle), unit(warp(pan.into(), rho.into()) as f32 * FRAC_PI_4));
            // The edge that closes the polygon faces the other way.
            let outward = if next > pan { 1.0 } else { -1.0 };
            *source = Source {
                presence: StoredLanes::splat(1.0),
                movement: std::array::from_fn(|entry| {
                    StoredLanes::splat((to[entry / 2] - from[entry / 2]) * from[entry % 2])
                }),
                rim: unit(2.0 * angle).map(StoredLanes::splat),
                edge_normal: unit(angle + next_angle).map(|part| StoredLanes::splat(outward * part)),
                edge_distance: StoredLanes::splat(outward * (next_angle - angle).cos()),
            };
        }
        unmixer
    }

    pub fn is_ready(&self) -> bool {
        self.count > 1
    }

    /// From 0 to 1: how well the sources explain a bin, judged by its long-term point.
    #[inline(always)]
    pub fn trust<S: Simd>(&self, point: Point<S>) -> Lanes<S> {
        let mut outside = Lanes::splat(point.x.simd, 0.0);
        for source in &self.sources {
            outside = outside.max(point.along(&source.edge_normal, -source.edge_distance.load(point.x.simd)));
        }
        let shared = (1.0 - point.dot(point)).mul_sub(1.0 / LONE, 0.5);
        outside.mul_add(-1.0 / TOLERANCE, 2.0).min(shared).clamp(0.0, 1.0)
    }

    /// The model's power and its point times that power.
    #[inline(always)]
    fn model<S: Simd>(&self, variances: &Variances<S>) -> (Lanes<S>, Point<S>) {
        let zero = Lanes::splat(variances[0].simd, 0.0);
        let (mut power, mut point) = (zero + 2.0 * FLOOR, Point { x: zero, y: zero });
        for (&variance, source) in variances.iter().zip(&self.sources) {
            power += variance;
            point = Point {
                x: variance.mul_add(source.rim[0].load(zero.simd), point.x),
                y: variance.mul_add(source.rim[1].load(zero.simd), point.y),
            };
        }
        (power, point)
    }

    #[inline(always)]
    fn usual_shares<S: Simd>(&self, simd: S, usual: &Usual) -> Variances<S> {
        let (mut total, mut shares) = (Lanes::splat(simd, TINY), [Lanes::splat(simd, 0.0); MAX_SOURCES]);
        for power in &usual.0 {
            total += power.load(simd);
        }
        let per_total = 1.0 / total;
        for ((share, power), source) in shares.iter_mut().zip(&usual.0).zip(&self.sources) {
            *share = power.load(simd) * source.presence.load(simd) * per_total;
        }
        shares
    }

    /// The variances from which the fit starts.
    #[inline(always)]
    pub fn start<S: Simd>(&self, simd: S, usual: &Usual) -> Variances<S> {
        let (mut variances, even) = (self.usual_shares(simd, usual), (1.0 - WARM_START) / self.count as f32);
        for (variance, source) in variances.iter_mut().zip(&self.sources) {
            *variance = variance.mul_add(WARM_START, source.presence.load(simd) * even);
        }
        variances
    }

    /// One update of the fit. A `squared` factor goes twice as far.
    #[inline(always)]
    pub fn update<S: Simd>(&self, variances: &mut Variances<S>, observed: Point<S>, squared: bool) {
        let (power, model) = self.model(variances);
        let (length, agreement) = (model.dot(model), model.dot(observed));
        let scale = 1.0 / power.mul_sub(power, length);
        let pull = (agreement - power) * 2.0 * scale;
        let offset = (power - agreement * 2.0).mul_add(power, length) * scale;
        let slope = Point { x: model.x.mul_add(pull, observed.x), y: model.y.mul_add(pull, observed.y) };
        for (variance, source) in variances.iter_mut().zip(&self.sources) {
            let expected = -model.along(&source.rim, -power);
            let factor = (slope.along(&source.rim, offset) / expected).clamp(1e-4, 1e2);
            *variance *= if squared { factor * factor } else { factor };
        }
    }

    /// Ends the fit of a bin of this `power`: remembers it, and leans it toward what was usual before.
    #[inline(always)]
    pub fn finish<S: Simd>(
        &self,
        variances: &mut Variances<S>,
        power: Lanes<S>,
        usual: &mut Usual,
        step: f32,
    ) {
        let shares = self.usual_shares(power.simd, usual);
        for ((variance, share), mean) in variances.iter_mut().zip(shares).zip(&mut usual.0) {
            mean.smooth(*variance * power, step);
            *variance = share.mul_add(CAUTION, *variance);
        }
    }

    #[inline(always)]
    pub fn matrix<S: Simd>(&self, variances: &Variances<S>) -> Matrix<S> {
        let (power, model) = self.model(variances);
        let scale = 2.0 / power.mul_sub(power, model.dot(model)).max(power * FLOOR);
        let (along, across, between) =
            ((power - model.x) * scale, (power + model.x) * scale, -model.y * scale);
        let mut moved = [Lanes::splat(scale.simd, 0.0); 4];
        for (variance, source) in variances.iter().zip(&self.sources) {
            for (sum, movement) in moved.iter_mut().zip(&source.movement) {
                *sum = variance.mul_add(movement.load(scale.simd), *sum);
            }
        }
        [
            moved[0].mul_add(along, moved[1].mul_add(between, 1.0)),
            moved[0].mul_add(between, moved[1] * across),
            moved[2].mul_add(along, moved[3] * between),
            moved[2].mul_add(between, moved[3].mul_add(across, 1.0)),
        ]
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_4;

    use super::*;

    /// The same fit with 2×2 matrices in `f64`, for a real bin.
    fn plain(pans: &[f32], usual: [f64; 4], [x, y]: [f64; 2], bin: [f64; 2]) -> [f64; 2] {
        let gains = |pan: f64| [(pan * FRAC_PI_4).cos(), (pan * FRAC_PI_4).sin()];
        let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
        let directions: Vec<_> = pans.iter().map(|&pan| gains(pan.into())).collect();
        let solve = |variances: &[f64], b: [f64; 2]| {
            let entry = |i: usize, j: usize| {
                variances.iter().zip(&directions).map(|(v, g)| v * g[i] * g[j]).sum::<f64>()
            };
            let (p, q, r) = (entry(0, 0) + f64::from(FLOOR), entry(1, 1) + f64::from(FLOOR), entry(0, 1));
            [q * b[0] - r * b[1], p * b[1] - r * b[0]].map(|part| part / (p * q - r * r))
        };
        let mut variances = usual.map(|share| 0.9 * share + 0.1 / 4.0).to_vec();
        for squared in [false, true] {
            let update = |(v, &g): (&f64, &[f64; 2])| {
                let w = solve(&variances, g);
                let observed =
                    ((1.0 + x) * w[0] * w[0] + 2.0 * y * w[0] * w[1] + (1.0 - x) * w[1] * w[1]) / 2.0;
                v * (observed / dot(w, g)).powi(1 + i32::from(squared))
            };
            variances = variances.iter().zip(&directions).map(update).collect();
        }
        variances.iter_mut().zip(usual).for_each(|(variance, share)| *variance += 0.1 * share);
        let whitened = solve(&variances, bin);
        let moved = |side: usize, k: usize| {
            variances[k]
                * dot(directions[k], whitened)
                * (gains(warp(pans[k].into(), 0.6))[side] - directions[k][side])
        };
        [0, 1].map(|side| bin[side] + (0..pans.len()).map(|k| moved(side, k)).sum::<f64>())
    }

    #[test]
    fn the_split_matches_its_matrix_form() {
        let (pans, shares) = ([-0.7, -0.25, 0.0, 0.5], [0.1, 0.4, 0.45, 0.05]);
        for [x, y] in [[0.9, 0.1], [0.6, -0.7], [0.72, 0.68], [0.5, 0.0], [0.99, -0.05]] {
            let actual = vectorised!(simd => {
                let all = |value: f64| Lanes::splat(simd, value as f32);
                let mut usual = Usual::default();
                usual.0.iter_mut().zip(shares).for_each(|(power, share)| *power = StoredLanes::splat(3.0 * share as f32));
                let unmixer = Unmixer::new(&pans, 0.6);
                let mut variances = unmixer.start(simd, &usual);
                for squared in [false, true] {
                    unmixer.update(&mut variances, Point { x: all(x), y: all(y) }, squared);
                }
                unmixer.finish(&mut variances, all(1.0), &mut usual, 0.1);
                let matrix = unmixer.matrix(&variances);
                [0, 2].map(|row| f64::from(matrix[row][0] + 0.3 * matrix[row + 1][0]))
            });
            let expected = plain(&pans, shares, [x, y], [1.0, 0.3]);
            assert!(
                (0..2).all(|side| (actual[side] - expected[side]).abs() < 2e-3),
                "{actual:?} {expected:?}"
            );
        }
    }
}
