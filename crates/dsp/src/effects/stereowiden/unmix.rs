//! Widens a bin when the sources' directions are known. It estimates how loud each source is in the bin,
//! splits the bin between them with a Wiener filter, and moves each part to its own warped position.
//!
//! The model is Σ = Σₖ vₖ·gₖgₖᵀ + εI, for directions gₖ. Multiplicative updates fit the variances to
//! the bin's covariance C: vₖ ← vₖ · (gₖᵀΣ⁻¹CΣ⁻¹gₖ) / (gₖᵀΣ⁻¹gₖ). Source k is then vₖ·gₖᵀΣ⁻¹ times
//! the bin. Written with points in the disc, as below, each quadratic form is a dot product.
//!
//! A covariance has three numbers, too few for five variances. So each source's recent power in the bin serves as the
//! start of the fit and as a prior.

use std::f32::consts::FRAC_PI_4;

use super::covariance::{Matrix, Point};
use super::directions::MAX_SOURCES;
use super::warp::warp;
use crate::simd::*;

/// The share of the initial variances that follows the recent powers. The remainder is equal for all sources.
const WARM_START: f32 = 0.9;
/// The weight with which the recent powers are added to the fit, to cover the sound that comes before the next fit.
const PRIOR_WEIGHT: f32 = 0.1;
/// The noise floor ε, as a share of the bin's power.
const FLOOR: f32 = 1e-4;
/// Any mix of the sources lies inside the polygon that their points make in the disc. The confidence is 1 for a bin up
/// to this far outside it, and 0 from twice as far.
const TOLERANCE: f32 = 0.05;
/// With sin²2φ under this, a bin holds one source, which needs no splitting and may be an unknown one.
const SINGLE_SOURCE_LIMIT: f32 = 4e-4;

/// The constants of one source. Each is stored as a whole vector, which an instruction can read straight from memory.
#[derive(Clone, Copy, Default)]
struct Source {
    /// It is 1, or 0 if this slot holds no source.
    presence: StoredLanes,
    /// The matrix (g' - g)·gᵀ, row by row, where g and g' are the source's mid and side gains before and after warping.
    displacement: [StoredLanes; 4],
    /// The source's point on the rim of the disc.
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
pub(super) struct MeanPowers([StoredLanes; MAX_SOURCES]);

/// Each source's share of a bin's power.
pub(super) type Variances<S> = [Lanes<S>; MAX_SOURCES];

fn unit_vector(angle: f32) -> [f32; 2] {
    [angle.cos(), angle.sin()]
}

impl Unmixer {
    /// Takes the sources' pans, from left to right.
    pub fn new(pans: &[f32], rho: f32) -> Self {
        let mut unmixer = Self { count: pans.len(), ..Self::default() };
        for ((source, &pan), &next) in unmixer.sources.iter_mut().zip(pans).zip(pans.iter().cycle().skip(1)) {
            let angle = pan * FRAC_PI_4;
            let next_angle = next * FRAC_PI_4;
            let from = unit_vector(angle);
            let to = unit_vector(warp(pan.into(), rho.into()) as f32 * FRAC_PI_4);
            // The edge that closes the polygon faces the other way.
            let outward = if next > pan { 1.0 } else { -1.0 };
            *source = Source {
                presence: StoredLanes::splat(1.0),
                displacement: std::array::from_fn(|entry| {
                    StoredLanes::splat((to[entry / 2] - from[entry / 2]) * from[entry % 2])
                }),
                rim: unit_vector(2.0 * angle).map(StoredLanes::splat),
                edge_normal: unit_vector(angle + next_angle).map(|part| StoredLanes::splat(outward * part)),
                edge_distance: StoredLanes::splat(outward * (next_angle - angle).cos()),
            };
        }
        unmixer
    }

    /// Returns whether there are enough sources to split a bin between.
    pub fn is_ready(&self) -> bool {
        self.count > 1
    }

    /// Returns how well the sources explain a bin with this long-term point, from 0 to 1.
    #[inline(always)]
    pub fn confidence<S: Simd>(&self, point: Point<S>) -> Lanes<S> {
        let mut outside = Lanes::splat(point.x.simd, 0.0);
        for source in &self.sources {
            let distance = source.edge_distance.load(point.x.simd);
            outside = outside.max(point.project(&source.edge_normal, -distance));
        }
        let shared = (1.0 - point.dot(point)).mul_sub(1.0 / SINGLE_SOURCE_LIMIT, 0.5);
        outside.mul_add(-1.0 / TOLERANCE, 2.0).min(shared).clamp(0.0, 1.0)
    }

    /// Returns the model's power, and its point times that power.
    #[inline(always)]
    fn model<S: Simd>(&self, variances: &Variances<S>) -> (Lanes<S>, Point<S>) {
        let zero = Lanes::splat(variances[0].simd, 0.0);
        let mut power = zero + 2.0 * FLOOR;
        let mut point = Point { x: zero, y: zero };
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
    fn mean_shares<S: Simd>(&self, simd: S, mean_powers: &MeanPowers) -> Variances<S> {
        let mut total = Lanes::splat(simd, TINY);
        for power in &mean_powers.0 {
            total += power.load(simd);
        }
        let per_total = 1.0 / total;
        let mut shares = [Lanes::splat(simd, 0.0); MAX_SOURCES];
        for ((share, power), source) in shares.iter_mut().zip(&mean_powers.0).zip(&self.sources) {
            *share = power.load(simd) * source.presence.load(simd) * per_total;
        }
        shares
    }

    /// Returns the variances from which the fit starts.
    #[inline(always)]
    pub fn start<S: Simd>(&self, simd: S, mean_powers: &MeanPowers) -> Variances<S> {
        let mut variances = self.mean_shares(simd, mean_powers);
        let even = (1.0 - WARM_START) / self.count as f32;
        for (variance, source) in variances.iter_mut().zip(&self.sources) {
            *variance = variance.mul_add(WARM_START, source.presence.load(simd) * even);
        }
        variances
    }

    /// Makes one multiplicative update. A `squared` factor makes the step twice as large.
    #[inline(always)]
    pub fn update<S: Simd>(&self, variances: &mut Variances<S>, observed: Point<S>, squared: bool) {
        let (power, model) = self.model(variances);
        let norm = model.dot(model);
        let overlap = model.dot(observed);
        // The numerator of the factor is linear in a source's point: its projection on `axis`, plus `offset`.
        let scale = 1.0 / power.mul_sub(power, norm);
        let model_weight = (overlap - power) * 2.0 * scale;
        let offset = (power - overlap * 2.0).mul_add(power, norm) * scale;
        let axis = Point {
            x: model.x.mul_add(model_weight, observed.x),
            y: model.y.mul_add(model_weight, observed.y),
        };
        for (variance, source) in variances.iter_mut().zip(&self.sources) {
            let denominator = -model.project(&source.rim, -power);
            let factor = (axis.project(&source.rim, offset) / denominator).clamp(1e-4, 1e2);
            *variance *= if squared { factor * factor } else { factor };
        }
    }

    /// Ends the fit of a bin with this `power`: updates the running means, and adds the prior.
    #[inline(always)]
    pub fn finish<S: Simd>(
        &self,
        variances: &mut Variances<S>,
        power: Lanes<S>,
        mean_powers: &mut MeanPowers,
        step: f32,
    ) {
        let shares = self.mean_shares(power.simd, mean_powers);
        for ((variance, share), mean) in variances.iter_mut().zip(shares).zip(&mut mean_powers.0) {
            mean.smooth(*variance * power, step);
            *variance = share.mul_add(PRIOR_WEIGHT, *variance);
        }
    }

    /// Returns the matrix that splits a bin with the Wiener filter and moves each part.
    #[inline(always)]
    pub fn matrix<S: Simd>(&self, variances: &Variances<S>) -> Matrix<S> {
        let (power, model) = self.model(variances);
        let scale = 2.0 / power.mul_sub(power, model.dot(model)).max(power * FLOOR);
        // These are the entries of Σ⁻¹.
        let along = (power - model.x) * scale;
        let across = (power + model.x) * scale;
        let between = -model.y * scale;
        let mut moved = [Lanes::splat(scale.simd, 0.0); 4];
        for (variance, source) in variances.iter().zip(&self.sources) {
            for (sum, displacement) in moved.iter_mut().zip(&source.displacement) {
                *sum = variance.mul_add(displacement.load(scale.simd), *sum);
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

    /// Computes the same fit with 2×2 matrices in `f64`, for a real bin.
    fn matrix_form(pans: &[f32], mean_powers: [f64; 4], [x, y]: [f64; 2], bin: [f64; 2]) -> [f64; 2] {
        let gains = |pan: f64| [(pan * FRAC_PI_4).cos(), (pan * FRAC_PI_4).sin()];
        let dot = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
        let directions: Vec<_> = pans.iter().map(|&pan| gains(pan.into())).collect();
        let solve = |variances: &[f64], b: [f64; 2]| {
            let entry = |i: usize, j: usize| {
                variances.iter().zip(&directions).map(|(v, g)| v * g[i] * g[j]).sum::<f64>()
            };
            let p = entry(0, 0) + f64::from(FLOOR);
            let q = entry(1, 1) + f64::from(FLOOR);
            let r = entry(0, 1);
            [q * b[0] - r * b[1], p * b[1] - r * b[0]].map(|part| part / (p * q - r * r))
        };
        let mut variances = mean_powers.map(|share| 0.9 * share + 0.1 / 4.0).to_vec();
        for squared in [false, true] {
            let update = |(v, &g): (&f64, &[f64; 2])| {
                let w = solve(&variances, g);
                let observed =
                    ((1.0 + x) * w[0] * w[0] + 2.0 * y * w[0] * w[1] + (1.0 - x) * w[1] * w[1]) / 2.0;
                v * (observed / dot(w, g)).powi(1 + i32::from(squared))
            };
            variances = variances.iter().zip(&directions).map(update).collect();
        }
        for (variance, share) in variances.iter_mut().zip(mean_powers) {
            *variance += 0.1 * share;
        }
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
        let pans = [-0.7, -0.25, 0.0, 0.5];
        let shares = [0.1, 0.4, 0.45, 0.05];
        for [x, y] in [[0.9, 0.1], [0.6, -0.7], [0.72, 0.68], [0.5, 0.0], [0.99, -0.05]] {
            let actual = vectorised!(simd => {
                let all = |value: f64| Lanes::splat(simd, value as f32);
                let mut mean_powers = MeanPowers::default();
                for (power, share) in mean_powers.0.iter_mut().zip(shares) {
                    *power = StoredLanes::splat(3.0 * share as f32);
                }
                let unmixer = Unmixer::new(&pans, 0.6);
                let mut variances = unmixer.start(simd, &mean_powers);
                for squared in [false, true] {
                    unmixer.update(&mut variances, Point { x: all(x), y: all(y) }, squared);
                }
                unmixer.finish(&mut variances, all(1.0), &mut mean_powers, 0.1);
                let matrix = unmixer.matrix(&variances);
                [0, 2].map(|row| f64::from(matrix[row][0] + 0.3 * matrix[row + 1][0]))
            });
            let expected = matrix_form(&pans, shares, [x, y], [1.0, 0.3]);
            assert!(
                (0..2).all(|side| (actual[side] - expected[side]).abs() < 2e-3),
                "{actual:?} {expected:?}"
            );
        }
    }
}
