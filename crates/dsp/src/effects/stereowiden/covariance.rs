//! Each bin's real 2×2 covariance, as a power and a point in the unit disc.
//!
//! A lone source at the angle α = pan·π/4 lies on the rim, at 2α. Sources that share a bin lie at
//! the mean of their points, weighted by power. Diffuse sound lies in the middle.

use crate::controls::smoothing;
use crate::framing::Framing;
use crate::simd::*;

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

    /// `offset` plus the projection on `axis`.
    #[inline(always)]
    pub fn along(self, axis: [f32; 2], offset: impl SimdInto<Lanes<S>, S>) -> Lanes<S> {
        self.x.mul_add(axis[0], self.y.mul_add(axis[1], offset))
    }

    /// The pan of the principal direction, from -2 to 2.
    #[inline(always)]
    pub fn pan(self) -> Lanes<S> {
        atan2(self.y, self.x) * std::f32::consts::FRAC_2_PI
    }
}

/// |M|², |S|² and Re(M·S*), with M = R + L and S = R - L.
#[inline(always)]
pub(super) fn products<S: Simd>([mid, side]: [Bins<S>; 2]) -> [Lanes<S>; 3] {
    [mid.power(), side.power(), mid.dot(side)]
}

pub(super) struct Covariance {
    /// Running means of the [`products`].
    means: [Floats; 3],
    step: f32,
}

impl Covariance {
    pub fn new(framing: &Framing, seconds: f32) -> Self {
        Self {
            means: [(); 3].map(|()| zeros(framing.bins())),
            step: smoothing(framing.hop_seconds(), seconds),
        }
    }

    pub fn reset(&mut self) {
        self.means.iter_mut().for_each(|means| means.fill(0.0));
    }

    /// Takes in a frame's [`products`], and gives their power and point.
    #[inline(always)]
    pub fn follow<S: Simd>(&mut self, at: usize, [mm, ss, ms]: [Lanes<S>; 3]) -> (Lanes<S>, Point<S>) {
        let mm = smooth(&mut self.means[0], at, mm, self.step);
        let ss = smooth(&mut self.means[1], at, ss, self.step);
        let ms = smooth(&mut self.means[2], at, ms, self.step);
        let scale = 1.0 / (mm + ss);
        // The nudge keeps the square of y out of the denormals when the sound is exactly centred.
        (mm + ss, Point { x: (mm - ss) * scale, y: (ms + ms).mul_add(scale, 1e-12) })
    }
}
