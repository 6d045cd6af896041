//! Describes where the sound in a bin comes from, by the real 2×2 covariance of its mid and side.
//!
//! The covariance is kept as a power and a point in the unit disc, which turns mixing into geometry.
//! A lone source at the angle α = pan·π/4 lies on the rim, at 2α. Sources that share a bin lie at
//! the mean of their points, weighted by power. Diffuse sound lies in the middle.

use crate::simd::*;

/// A covariance divided by its power, as a point in the unit disc.
#[derive(Clone, Copy)]
pub(super) struct Point<S: Simd> {
    pub x: Lanes<S>,
    pub y: Lanes<S>,
}

impl<S: Simd> Point<S> {
    #[inline(always)]
    pub fn dot(self, other: Self) -> Lanes<S> {
        self.x.mul_add(other.x, self.y * other.y)
    }

    /// Returns the projection on an axis, plus `offset`.
    #[inline(always)]
    pub fn project(self, [x, y]: &[StoredLanes; 2], offset: Lanes<S>) -> Lanes<S> {
        self.x.mul_add(x.load(offset.simd), self.y.mul_add(y.load(offset.simd), offset))
    }

    /// Returns the pan of the principal direction, from -2 to 2.
    #[inline(always)]
    pub fn pan(self) -> Lanes<S> {
        atan2(self.y, self.x) * std::f32::consts::FRAC_2_PI
    }
}

/// A 2×2 matrix, stored row by row. It usually maps mid and side to their widened forms.
pub(super) type Matrix<S> = [Lanes<S>; 4];

/// The products |M|², |S|² and Re(M·S*), with M = R + L and S = R - L.
#[derive(Clone, Copy)]
pub(super) struct Products<S: Simd> {
    pub mid: Lanes<S>,
    pub side: Lanes<S>,
    pub cross: Lanes<S>,
}

impl<S: Simd> Products<S> {
    #[inline(always)]
    pub fn of([mid, side]: [Bins<S>; 2]) -> Self {
        Self { mid: mid.power(), side: side.power(), cross: mid.dot(side) }
    }
}

/// The running means of the [`Products`] of a vector of cells.
#[derive(Clone, Copy, Default)]
pub(super) struct Covariance {
    mid: StoredLanes,
    side: StoredLanes,
    cross: StoredLanes,
}

impl Covariance {
    /// Adds a frame's products to the means, and returns their power and their point.
    #[inline(always)]
    pub fn update<S: Simd>(&mut self, products: Products<S>, step: f32) -> (Lanes<S>, Point<S>) {
        let mm = self.mid.smooth(products.mid, step);
        let ss = self.side.smooth(products.side, step);
        let ms = self.cross.smooth(products.cross, step);
        let scale = 1.0 / (mm + ss);
        // The tiny offset keeps the square of y out of the denormals when the sound is exactly centred.
        (mm + ss, Point { x: (mm - ss) * scale, y: (ms + ms).mul_add(scale, 1e-12) })
    }
}
