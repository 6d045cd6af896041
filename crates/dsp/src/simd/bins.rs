//! Complex arithmetic on eight bins at once, with their real parts in one vector and their imaginary parts in another.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;

use super::lanes::Lanes;

/// Eight complex bins.
#[derive(Clone, Copy)]
pub(crate) struct Bins<S: Simd> {
    pub re: Lanes<S>,
    pub im: Lanes<S>,
}

impl<S: Simd> Bins<S> {
    /// Returns |self|².
    #[inline(always)]
    pub fn power(self) -> Lanes<S> {
        self.dot(self)
    }

    /// Returns self · conj other.
    #[inline(always)]
    pub fn times_conjugate(self, other: Self) -> Self {
        Self { re: self.dot(other), im: self.im.mul_sub(other.re, self.re * other.im) }
    }

    /// Returns self · factor + sum.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, sum: Self) -> Self {
        Self {
            re: self.re.mul_add(factor.re, (-self.im).mul_add(factor.im, sum.re)),
            im: self.re.mul_add(factor.im, self.im.mul_add(factor.re, sum.im)),
        }
    }

    /// Returns Re(self · conj other).
    #[inline(always)]
    pub fn dot(self, other: Self) -> Lanes<S> {
        self.re.mul_add(other.re, self.im * other.im)
    }

    #[inline(always)]
    pub fn times_i(self) -> Self {
        Self { re: -self.im, im: self.re }
    }

    /// Returns the conjugates in reverse order, which are a real signal's bins at the negative frequencies.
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
