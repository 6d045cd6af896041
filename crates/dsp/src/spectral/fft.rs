//! The transforms between samples and a [`Spectrum`].
//!
//! A stereo pair goes through one complex transform, as its real and its imaginary part, which is faster than two
//! real ones. The spectra of real signals are symmetric, so the two can be told apart afterwards.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner, FftPlannerScalar};

use crate::simd::*;
use crate::spectral::spectrum::Spectrum;

/// A complex transform between blocks in which real and imaginary parts alternate. It overwrites its input.
pub(crate) struct PackedFft {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Floats,
}

impl PackedFft {
    pub fn new(size: usize) -> Self {
        let mut planner = FftPlanner::new();
        Self::with_plans(planner.plan_fft_forward(size), planner.plan_fft_inverse(size))
    }

    fn with_plans(forward: Arc<dyn Fft<f32>>, inverse: Arc<dyn Fft<f32>>) -> Self {
        let scratch = forward.get_outofplace_scratch_len().max(inverse.get_outofplace_scratch_len());
        Self { forward, inverse, scratch: zeros(2 * scratch) }
    }

    pub fn forward(&mut self, samples: &mut [f32], bins: &mut [f32]) {
        let [samples, bins, scratch] = [samples, bins, &mut self.scratch].map(cast_slice_mut::<_, Complex32>);
        self.forward.process_outofplace_with_scratch(samples, bins, scratch);
    }

    pub fn inverse(&mut self, bins: &mut [f32], samples: &mut [f32]) {
        let [bins, samples, scratch] = [bins, samples, &mut self.scratch].map(cast_slice_mut::<_, Complex32>);
        self.inverse.process_outofplace_with_scratch(bins, samples, scratch);
    }
}

/// A complex transform, with its bins laid out so that each has a mirror image.
struct ComplexFft {
    fft: PackedFft,
    /// The bins, with a copy of bin 0 at the end.
    bins: Floats,
    size: usize,
}

impl ComplexFft {
    fn new(size: usize) -> Self {
        Self { fft: PackedFft::new(size), bins: zeros(2 * size + 2), size }
    }

    /// Uses `samples` as scratch space.
    fn forward(&mut self, samples: &mut [f32]) {
        self.fft.forward(samples, &mut self.bins[..2 * self.size]);
        self.bins.copy_within(..2, 2 * self.size);
    }

    fn inverse(&mut self, samples: &mut [f32]) {
        self.fft.inverse(&mut self.bins[..2 * self.size], samples);
    }

    /// Returns each vector of bins from 0 up, with the vector that holds their mirror images.
    #[inline(always)]
    fn mirror_images(&self) -> impl Iterator<Item = (&[f32; 2 * LANES], &[f32; 2 * LANES])> {
        self.bins.as_chunks().0.iter().zip(self.bins[..2 * self.size + 2].as_rchunks().1.iter().rev())
    }

    /// Returns each vector of bins in the lower half, going up, with one in the upper half, going down.
    #[inline(always)]
    fn halves(&mut self) -> impl Iterator<Item = (&mut [f32; 2 * LANES], &mut [f32; 2 * LANES])> {
        let (low, high) = self.bins[..2 * self.size].split_at_mut(self.size);
        low.as_chunks_mut().0.iter_mut().zip(high.as_chunks_mut().0.iter_mut().rev())
    }

    fn set(&mut self, bin: usize, re: f32, im: f32) {
        self.bins[2 * bin] = re;
        self.bins[2 * bin + 1] = im;
    }
}

/// Transforms one real channel, through `realfft`. The size must be even.
/// A forward and then an inverse transform multiply the signal by the size.
pub(crate) struct SingleFft {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    /// The time-domain buffer, which `forward` overwrites.
    pub samples: Floats,
    /// The bins, interleaved and padded to whole vectors.
    bins: Floats,
    scratch: Floats,
}

impl SingleFft {
    pub fn new(size: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let forward = planner.plan_fft_forward(size);
        let inverse = planner.plan_fft_inverse(size);
        let scratch = zeros(2 * forward.get_scratch_len().max(inverse.get_scratch_len()));
        let bins = zeros(2 * (size / 2 + 1).next_multiple_of(LANES));
        Self { forward, inverse, samples: Floats::zeroed(size), bins, scratch }
    }

    pub fn forward(&mut self, spectrum: &mut Spectrum) {
        let (bins, padding) = self.bins.split_at_mut(self.samples.len() + 2);
        padding.fill(0.0);
        // It fails only for wrong lengths, which `new` has ruled out.
        let _ = self.forward.process_with_scratch(
            &mut self.samples,
            cast_slice_mut(bins),
            cast_slice_mut(&mut self.scratch),
        );
        vectorised!(simd => for at in spectrum.steps() {
            spectrum.store(at, load_packed(simd, &self.bins, at));
        });
    }

    /// Ignores the imaginary parts at 0 Hz and Nyquist.
    pub fn inverse(&mut self, spectrum: &Spectrum) {
        vectorised!(simd => for at in spectrum.steps() {
            store_packed(spectrum.load(simd, at), &mut self.bins, at);
        });
        let bins = &mut self.bins[..self.samples.len() + 2];
        bins[1] = 0.0;
        bins[self.samples.len() + 1] = 0.0;
        // It fails only for wrong lengths, or for those imaginary parts.
        let _ = self.inverse.process_with_scratch(
            cast_slice_mut(bins),
            &mut self.samples,
            cast_slice_mut(&mut self.scratch),
        );
    }
}

/// Transforms two real channels as the two parts of one complex signal.
/// A forward and then an inverse transform multiply them by twice the size. The size must be a multiple of 16.
pub(crate) struct PairFft {
    complex: ComplexFft,
    /// The interleaved time-domain buffer, which `forward` overwrites.
    pub samples: Floats,
}

impl PairFft {
    pub fn new(size: usize) -> Self {
        Self { complex: ComplexFft::new(size), samples: zeros(2 * size) }
    }

    /// Changes to a transform without SIMD, which is slower but rounds alike on every processor.
    pub fn make_reproducible(&mut self) {
        let mut planner = FftPlannerScalar::new();
        let size = self.complex.size;
        self.complex.fft =
            PackedFft::with_plans(planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
    }

    /// Writes twice each channel's transform.
    pub fn forward(&mut self, first: &mut Spectrum, second: &mut Spectrum) {
        self.complex.forward(&mut self.samples);
        let nyquist = self.complex.size / 2;
        vectorised!(simd => {
            let count = nyquist / LANES;
            let mut first = first.vectors_mut(count);
            let mut second = second.vectors_mut(count);
            for (vector, (low, high)) in (0..count).zip(self.complex.mirror_images()) {
                let bin = load_packed(simd, low, 0);
                let mirror = load_packed(simd, high, 0).mirrored();
                first.store(vector, bin + mirror);
                second.store(vector, (mirror - bin).times_i());
            }
        });
        first.set(nyquist, 2.0 * self.complex.bins[2 * nyquist], 0.0);
        second.set(nyquist, 2.0 * self.complex.bins[2 * nyquist + 1], 0.0);
    }

    pub fn inverse(&mut self, first: &Spectrum, second: &Spectrum) {
        let nyquist = self.complex.size / 2;
        // The mirror images are read from the next bin on, so that they are stored as aligned vectors.
        vectorised!(simd => for (vector, (low, high)) in self.complex.halves().enumerate() {
            let at = vector * LANES;
            let next = vector * LANES + 1;
            store_packed(first.load(simd, at) + second.load(simd, at).times_i(), low, 0);
            store_packed((first.load(simd, next) - second.load(simd, next).times_i()).mirrored(), high, 0);
        });
        for real_bin in [0, nyquist] {
            self.complex.set(real_bin, first.re[real_bin], second.re[real_bin]);
        }
        self.complex.inverse(&mut self.samples);
    }

    /// Works like [`inverse`](Self::inverse) for two spectra that are real.
    pub fn inverse_of_gains(&mut self, first: &[f32], second: &[f32]) {
        vectorised!(simd => for (vector, (low, high)) in self.complex.halves().enumerate() {
            let first = &first[vector * LANES..][..LANES + 1];
            let second = &second[vector * LANES..][..LANES + 1];
            store_packed(Bins { re: load(simd, first, 0), im: load(simd, second, 0) }, low, 0);
            let mirrors = Bins { re: load(simd, first, 1).reverse(), im: load(simd, second, 1).reverse() };
            store_packed(mirrors, high, 0);
        });
        self.complex.inverse(&mut self.samples);
    }
}

#[inline(always)]
fn load_packed<S: Simd>(simd: S, packed: &[f32], bin: usize) -> Bins<S> {
    let (re, im) = load(simd, packed, 2 * bin).deinterleave(load(simd, packed, 2 * bin + LANES));
    Bins { re, im }
}

#[inline(always)]
fn store_packed<S: Simd>(bins: Bins<S>, packed: &mut [f32], bin: usize) {
    let (low, high) = bins.re.interleave(bins.im);
    store(low, packed, 2 * bin);
    store(high, packed, 2 * bin + LANES);
}

#[cfg(test)]
mod tests {
    use stereofield_testkit::{error_db, noise, scaled, spectrum};

    use super::*;

    #[test]
    fn a_single_channel_matches_the_transform_in_doubles_and_comes_back_at_awkward_sizes() {
        for size in [32, 34, 48, 60, 62, 348, 2048] {
            let samples = noise(1, 1.0, size);
            let mut fft = SingleFft::new(size);
            let mut bins = Spectrum::new(size / 2 + 1);
            fft.samples.copy_from_slice(&samples);
            fft.forward(&mut bins);
            let expected: Vec<_> =
                spectrum(&samples).iter().flat_map(|bin| [bin.re as f32, bin.im as f32]).collect();
            let actual: Vec<_> = (0..=size / 2).flat_map(|bin| [bins.re[bin], bins.im[bin]]).collect();
            assert!(error_db(&actual, &expected) < -125.0, "{size}");
            bins.im[0] = 1.0;
            bins.im[size / 2] = 1.0;
            fft.inverse(&bins);
            assert!(error_db(&fft.samples, &scaled(&samples, size as f32)) < -125.0, "{size}");
        }
    }
}
