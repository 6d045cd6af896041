//! One channel's spectrum, laid out for SIMD, and the transforms to and from it.

use std::sync::Arc;

use fearless_simd::f32x8;
use num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use crate::simd::*;

/// Real and imaginary parts apart, padded to whole vectors. The padding is ignored on the way back.
#[derive(Clone)]
pub(crate) struct Spectrum {
    pub re: Vec<f32>,
    pub im: Vec<f32>,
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
        self.re.copy_from_slice(&other.re);
        self.im.copy_from_slice(&other.im);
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

    fn set(&mut self, bin: usize, re: f32, im: f32) {
        (self.re[bin], self.im[bin]) = (re, im);
    }
}

/// Transforms one real channel. There and back multiplies by the size.
pub(crate) struct SingleFft {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    /// The time-domain side. `forward` leaves it scrambled.
    pub samples: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl SingleFft {
    pub fn new(size: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let scratch = vec![Complex32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        Self { samples: forward.make_input_vec(), bins: forward.make_output_vec(), scratch, forward, inverse }
    }

    pub fn forward(&mut self, spectrum: &mut Spectrum) {
        // Fails only on lengths, which `new` fixed.
        let _ = self.forward.process_with_scratch(&mut self.samples, &mut self.bins, &mut self.scratch);
        vectorised!(_ => for ((re, im), bin) in spectrum.re.iter_mut().zip(&mut spectrum.im).zip(&self.bins) {
            (*re, *im) = (bin.re, bin.im);
        });
    }

    pub fn inverse(&mut self, spectrum: &Spectrum) {
        vectorised!(_ => for ((&re, &im), bin) in spectrum.re.iter().zip(&spectrum.im).zip(&mut self.bins) {
            *bin = Complex32::new(re, im);
        });
        // Also complains of imaginary parts at 0 Hz and Nyquist, but ignores them, as we want.
        let _ = self.inverse.process_with_scratch(&mut self.bins, &mut self.samples, &mut self.scratch);
    }
}

/// Transforms two real channels as the two parts of one complex signal, which is a quarter cheaper.
/// There and back multiplies by twice the size. The size must be a multiple of 16.
pub(crate) struct PairFft {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The time-domain side: the first channel in `re`, the second in `im`. `forward` leaves it scrambled.
    pub samples: Vec<Complex32>,
    /// One longer than the transform: bin 0 stands at both ends, so every bin has a mirror image.
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl PairFft {
    pub fn new(size: usize) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let scratch = forward.get_outofplace_scratch_len().max(inverse.get_outofplace_scratch_len());
        let blank = |length| vec![Complex32::ZERO; length];
        Self { forward, inverse, samples: blank(size), bins: blank(size + 1), scratch: blank(scratch) }
    }

    /// Gives twice each channel's transform.
    pub fn forward(&mut self, first: &mut Spectrum, second: &mut Spectrum) {
        let size = self.samples.len();
        self.forward.process_outofplace_with_scratch(
            &mut self.samples,
            &mut self.bins[..size],
            &mut self.scratch,
        );
        self.bins[size] = self.bins[0];
        let packed: &[f32] = bytemuck::cast_slice(&self.bins);
        vectorised!(simd => for at in (0..size / 2).step_by(LANES) {
            let bin = load_packed(simd, packed, at);
            let mirror = load_packed(simd, packed, size + 1 - LANES - at);
            let (re, im) = (mirror.re.reverse(), mirror.im.reverse());
            first.store(at, Bins { re: bin.re + re, im: bin.im - im });
            second.store(at, Bins { re: bin.im + im, im: re - bin.re });
        });
        let nyquist = self.bins[size / 2];
        first.set(size / 2, 2.0 * nyquist.re, 0.0);
        second.set(size / 2, 2.0 * nyquist.im, 0.0);
    }

    pub fn inverse(&mut self, first: &Spectrum, second: &Spectrum) {
        let size = self.samples.len();
        let packed: &mut [f32] = bytemuck::cast_slice_mut(&mut self.bins);
        vectorised!(simd => for at in (0..size / 2).step_by(LANES) {
            let (a, b) = (first.load(simd, at), second.load(simd, at));
            store_packed(a.re - b.im, a.im + b.re, packed, at);
            store_packed((a.re + b.im).reverse(), (b.re - a.im).reverse(), packed, size + 1 - LANES - at);
        });
        for real_bin in [0, size / 2] {
            self.bins[real_bin] = Complex32::new(first.re[real_bin], second.re[real_bin]);
        }
        self.inverse.process_outofplace_with_scratch(
            &mut self.bins[..size],
            &mut self.samples,
            &mut self.scratch,
        );
    }
}

#[inline(always)]
fn load_packed<S: Simd>(simd: S, packed: &[f32], bin: usize) -> Bins<S> {
    let (re, im) = load(simd, packed, 2 * bin).deinterleave(load(simd, packed, 2 * bin + LANES));
    Bins { re, im }
}

#[inline(always)]
fn store_packed<S: Simd>(re: f32x8<S>, im: f32x8<S>, packed: &mut [f32], bin: usize) {
    let (low, high) = re.interleave(im);
    store(low, packed, 2 * bin);
    store(high, packed, 2 * bin + LANES);
}
