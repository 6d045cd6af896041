//! One channel's spectrum, laid out for SIMD.
//!
//! The real and the imaginary parts are in separate arrays, so that eight neighbouring bins load as two vectors.

use std::ops::Deref;

use crate::simd::*;

/// The bins of one channel. Both arrays are padded to whole vectors, and the inverse transform ignores the padding.
#[derive(Clone)]
pub(crate) struct Spectrum {
    pub re: Floats,
    pub im: Floats,
}

impl Spectrum {
    pub fn new(bins: usize) -> Self {
        Self { re: zeros(bins), im: zeros(bins) }
    }

    pub fn pair(bins: usize) -> [Self; 2] {
        [Self::new(bins), Self::new(bins)]
    }

    /// Returns the index of the first bin of each vector.
    pub fn steps(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.vector_count()).map(|vector| vector * LANES)
    }

    pub fn copy_from(&mut self, other: &Self) {
        copy(&other.re, &mut self.re);
        copy(&other.im, &mut self.im);
    }

    pub fn add(&mut self, other: &Self) {
        vectorised!(simd => for at in other.steps() {
            self.store(at, self.load(simd, at) + other.load(simd, at));
        });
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

    #[inline(always)]
    pub fn vector_count(&self) -> usize {
        self.re.len() / LANES
    }

    /// Returns the first `count` vectors. A loop up to the same count reads them without bounds checks.
    #[inline(always)]
    pub fn vectors(&self, count: usize) -> Vectors<&[[f32; LANES]]> {
        Vectors { re: &self.re.as_chunks().0[..count], im: &self.im.as_chunks().0[..count] }
    }

    #[inline(always)]
    pub fn vectors_mut(&mut self, count: usize) -> Vectors<&mut [[f32; LANES]]> {
        Vectors { re: &mut self.re.as_chunks_mut().0[..count], im: &mut self.im.as_chunks_mut().0[..count] }
    }

    pub fn set(&mut self, bin: usize, re: f32, im: f32) {
        self.re[bin] = re;
        self.im[bin] = im;
    }
}

/// Loads one vector from each spectrum of a stereo pair.
#[inline(always)]
pub(crate) fn load_pair<S: Simd>(simd: S, [left, right]: &[Spectrum; 2], at: usize) -> [Bins<S>; 2] {
    [left.load(simd, at), right.load(simd, at)]
}

/// A view of a spectrum as whole vectors, for the hottest loops.
pub(crate) struct Vectors<Parts> {
    re: Parts,
    im: Parts,
}

impl<Parts: Deref<Target = [[f32; LANES]]>> Vectors<Parts> {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, vector: usize) -> Bins<S> {
        Bins { re: load(simd, &self.re[vector], 0), im: load(simd, &self.im[vector], 0) }
    }
}

impl Vectors<&mut [[f32; LANES]]> {
    #[inline(always)]
    pub fn store<S: Simd>(&mut self, vector: usize, bins: Bins<S>) {
        store(bins.re, &mut self.re[vector], 0);
        store(bins.im, &mut self.im[vector], 0);
    }
}
