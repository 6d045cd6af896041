//! One channel's spectrum, laid out for SIMD.
//!
//! The real and the imaginary parts are in separate arrays, so that eight neighbouring bins load as two vectors.

use crate::simd::*;

/// Both arrays are padded to whole vectors. The inverse transform ignores the padding.
#[derive(Clone)]
pub(crate) struct Spectrum {
    pub re: Floats,
    pub im: Floats,
}

impl Spectrum {
    pub fn new(bins: usize) -> Self {
        Self { re: zeros(bins), im: zeros(bins) }
    }

    /// The first bin of each vector.
    pub fn steps(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.re.len() / LANES).map(|vector| vector * LANES)
    }

    pub fn copy_from(&mut self, other: &Self) {
        copy(&other.re, &mut self.re);
        copy(&other.im, &mut self.im);
    }

    pub fn clear(&mut self) {
        self.re.fill(0.0);
        self.im.fill(0.0);
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, at: usize) -> Bins<S> {
        Bins { re: load(simd, &self.re, at), im: load(simd, &self.im, at) }
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, at: usize, bins: Bins<S>) {
        store(bins.re, &mut self.re, at);
        store(bins.im, &mut self.im, at);
    }

    pub fn set(&mut self, bin: usize, re: f32, im: f32) {
        (self.re[bin], self.im[bin]) = (re, im);
    }
}
