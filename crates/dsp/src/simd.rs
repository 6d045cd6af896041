//! Eight bins at a time, in the instruction set found at run time.
//!
//! A kernel is an `#[inline(always)]` function generic over [`Simd`], entered through [`vectorised!`].
//! Everything it calls must be inlined too, or it falls back to the baseline instructions.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI};
use std::ops::{Add, Deref, DerefMut, Mul, Sub};

use aligned_vec::{AVec, ConstAlign};
pub(crate) use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8};

pub(crate) const LANES: usize = 8;
pub(crate) type Lanes<S> = f32x8<S>;

/// Added to powers: far below hearing, far above the denormals.
pub(crate) const TINY: f32 = 1e-18;

/// `vectorised!(simd => kernel(simd, ...))`
macro_rules! vectorised {
    ($simd:pat => $body:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $body)
    };
}
pub(crate) use vectorised;

/// Floats that start on a cache line, so that no whole vector of them straddles two.
#[derive(Clone)]
pub(crate) struct Floats(AVec<f32, ConstAlign<64>>);

impl Floats {
    pub fn zeroed(length: usize) -> Self {
        Self(AVec::from_iter(64, std::iter::repeat_n(0.0, length)))
    }
}

impl Deref for Floats {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.0
    }
}

impl DerefMut for Floats {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.0
    }
}

/// Zeros for `length` values, padded to whole vectors.
pub(crate) fn zeros(length: usize) -> Floats {
    Floats::zeroed(length.next_multiple_of(LANES))
}

/// Too short for glibc to copy by `rep movsb`, which is several times slower on AMD.
pub(crate) const COPY_PIECE: usize = 480;

pub(crate) fn copy(from: &[f32], to: &mut [f32]) {
    to.chunks_mut(COPY_PIECE).zip(from.chunks(COPY_PIECE)).for_each(|(to, from)| to.copy_from_slice(from));
}

#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f32], at: usize) -> Lanes<S> {
    Lanes::from_slice(simd, &values[at..at + LANES])
}

#[inline(always)]
pub(crate) fn store<S: Simd>(lanes: Lanes<S>, values: &mut [f32], at: usize) {
    lanes.store_slice(&mut values[at..at + LANES]);
}

/// Moves a stored running mean `step` of the way to `value`. It settles at [`TINY`], never in denormals.
#[inline(always)]
pub(crate) fn smooth<S: Simd>(means: &mut [f32], at: usize, value: Lanes<S>, step: f32) -> Lanes<S> {
    let old = load(value.simd, means, at);
    let new = (value + TINY - old).mul_add(step, old);
    store(new, means, at);
    new
}

/// Sums each bin with its neighbours, in values that have a vector of margin at each end.
#[inline(always)]
pub(crate) fn over_three_bins<S: Simd>(simd: S, values: &[f32], at: usize) -> Lanes<S> {
    let values = &values[at + LANES - 1..][..LANES + 2];
    (load(simd, values, 0) + load(simd, values, 2)).mul_add(0.5, load(simd, values, 1))
}

/// The sum of `TERMS` vectors, from `at` on and `stride` apart.
#[inline(always)]
pub(crate) fn sum_of_vectors<const TERMS: usize, S: Simd>(
    simd: S,
    values: &[f32],
    at: usize,
    stride: usize,
) -> Lanes<S> {
    let values = &values[at..at + (TERMS - 1) * stride + LANES];
    let mut sum = load(simd, values, 0);
    for term in 1..TERMS {
        sum += load(simd, values, term * stride);
    }
    sum
}

/// [`ease`](crate::ease) for eight positions.
#[inline(always)]
pub(crate) fn s_curve<S: Simd>(position: Lanes<S>) -> Lanes<S> {
    let x = position.clamp(0.0, 1.0);
    x * x * x.mul_add(-2.0, 3.0)
}

/// Coefficients from the highest power down.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: Lanes<S>, coefficients: [f32; N]) -> Lanes<S> {
    let mut sum = Lanes::splat(x.simd, coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// Within 1e-6; 0 at the origin.
#[inline(always)]
pub(crate) fn atan2<S: Simd>(y: Lanes<S>, x: Lanes<S>) -> Lanes<S> {
    let (small, large) = (y.abs().min(x.abs()), y.abs().max(x.abs()).max(1e-30));
    // Turning by an eighth where the ratio passes tan(π/8) keeps the series short.
    let turned = small.simd_gt(large * 0.414_213_57);
    let t = turned.select(small - large, small) / turned.select(small + large, large);
    let t2 = (t * t).max(1e-20);
    let series = t * polynomial(t2, [0.080_537, -0.138_777, 0.199_777, -0.333_329_5, 1.0]);
    let octant = turned.select(series + FRAC_PI_4, series);
    let quadrant = y.abs().simd_gt(x.abs()).select(FRAC_PI_2 - octant, octant);
    x.simd_lt(0.0).select(PI - quadrant, quadrant).copysign(y)
}

/// For x from 0 to 1, within 1e-6: Abramowitz and Stegun's formula 4.4.46.
#[inline(always)]
pub(crate) fn acos<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let series = [
        -0.001_262_491,
        0.006_670_09,
        -0.017_088_126,
        0.030_891_88,
        -0.050_174_303,
        0.088_978_99,
        -0.214_598_8,
        FRAC_PI_2,
    ];
    (1.0 - x).sqrt() * polynomial(x, series)
}

/// Sine and cosine by their Taylor series, within 1e-6 for angles up to ±π/2.
#[inline(always)]
pub(crate) fn sin_cos<S: Simd>(angle: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let square = (angle * angle).max(1e-20);
    let sine = [-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0];
    let cosine = [-1.0 / 3_628_800.0, 1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0];
    (angle * polynomial(square, sine), polynomial(square, cosine))
}

/// e^x for x ≤ 0, within 1e-5 of its value; stops falling at e^-20 so that products stay normal.
#[inline(always)]
pub(crate) fn decay<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let octaves = x.max(-20.0) * LOG2_E;
    let whole = octaves.round_ties_even();
    let exponent: i32x8<S> = (whole + 127.0).to_int();
    let power_of_two: Lanes<S> = (exponent << 23).bitcast();
    power_of_two * polynomial((octaves - whole) * LN_2, [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0])
}

/// Eight complex bins.
#[derive(Clone, Copy)]
pub(crate) struct Bins<S: Simd> {
    pub re: Lanes<S>,
    pub im: Lanes<S>,
}

impl<S: Simd> Bins<S> {
    /// |self|²
    #[inline(always)]
    pub fn power(self) -> Lanes<S> {
        self.dot(self)
    }

    /// self · conj other
    #[inline(always)]
    pub fn times_conjugate(self, other: Self) -> Self {
        Self { re: self.dot(other), im: self.im.mul_sub(other.re, self.re * other.im) }
    }

    /// Re(self · conj other)
    #[inline(always)]
    pub fn dot(self, other: Self) -> Lanes<S> {
        self.re.mul_add(other.re, self.im * other.im)
    }

    /// The conjugates, in reverse order: what a real signal has at the negative frequencies.
    #[inline(always)]
    pub fn mirrored(self) -> Self {
        Self { re: self.re.reverse(), im: -self.im.reverse() }
    }

    #[inline(always)]
    pub fn select(mask: fearless_simd::mask32x8<S>, yes: Self, no: Self) -> Self {
        Self { re: mask.select(yes.re, no.re), im: mask.select(yes.im, no.im) }
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $other:ty, |$a:ident, $b:ident| $re:expr, $im:expr) => {
        impl<S: Simd> $trait<$other> for Bins<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: $other) -> Self {
                let $a = self;
                Self { re: $re, im: $im }
            }
        }
    };
}
operator!(Add, add, Bins<S>, |a, b| a.re + b.re, a.im + b.im);
operator!(Sub, sub, Bins<S>, |a, b| a.re - b.re, a.im - b.im);
operator!(Mul, mul, Bins<S>, |a, b| a.re.mul_sub(b.re, a.im * b.im), a.re.mul_add(b.im, a.im * b.re));
operator!(Mul, mul, Lanes<S>, |a, gain| a.re * gain, a.im * gain);
operator!(Mul, mul, f32, |a, gain| a.re * gain, a.im * gain);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn approximations_match_the_standard_library() {
        for step in -2000..=2000 {
            let angle = step as f32 / 2001.0 * PI;
            let (arc, (sine, cosine), fall) = vectorised!(simd => {
                let all = |value| Lanes::splat(simd, value);
                let (sine, cosine) = sin_cos(all(angle / 2.0));
                (atan2(all(angle.sin()), all(angle.cos()))[0], (sine[0], cosine[0]), decay(all(-6.0 * angle.abs()))[0])
            });
            let x = angle.abs() / PI;
            assert!(
                (vectorised!(simd => acos(Lanes::splat(simd, x))[0]) - x.acos()).abs() < 1e-6,
                "acos of {x}"
            );
            assert!((arc - angle).abs() < 1e-6, "atan2 at {angle}");
            assert!((sine - (angle / 2.0).sin()).abs() < 1e-6 && (cosine - (angle / 2.0).cos()).abs() < 1e-6);
            assert!((fall / (-6.0 * angle.abs()).exp() - 1.0).abs() < 1e-5, "decay at {angle}");
        }
    }
}
