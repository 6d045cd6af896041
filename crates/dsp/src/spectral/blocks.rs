//! Transforms a convolver's blocks. Two at a time share a complex transform, which is faster than two real ones.

use crate::simd::*;
use crate::spectral::fft::{PairFft, SingleFft};
use crate::spectral::spectrum::Spectrum;

/// A forward and then an inverse transform multiply a block by the size, which must be a multiple of 16.
pub(super) struct BlockFft {
    single: SingleFft,
    pair: PairFft,
}

impl BlockFft {
    pub fn new(size: usize) -> Self {
        Self { single: SingleFft::new(size), pair: PairFft::new(size) }
    }

    pub fn size(&self) -> usize {
        self.single.samples.len()
    }

    /// Transforms each block times `gain`, padded with zeros, into the spectrum beside it.
    pub fn forward<'a>(
        &mut self,
        gain: f32,
        mut blocks: impl Iterator<Item = (&'a [f32], &'a mut Spectrum)>,
    ) {
        while let Some((first, spectrum)) = blocks.next() {
            let Some((second, other)) = blocks.next() else {
                let (head, padding) = self.single.samples.split_at_mut(first.len());
                vectorised!(_ => for (scaled, sample) in head.iter_mut().zip(first) {
                    *scaled = sample * gain;
                });
                padding.fill(0.0);
                self.single.forward(spectrum);
                return;
            };
            let pairs = self.pair.samples.as_chunks_mut().0;
            let gain = gain / 2.0;
            vectorised!(_ => for (pair, (first, second)) in pairs.iter_mut().zip(first.iter().zip(second)) {
                *pair = [first * gain, second * gain];
            });
            let both = first.len().min(second.len());
            pairs[both..].fill([0.0; 2]);
            for (part, block) in [first, second].into_iter().enumerate() {
                for (pair, sample) in pairs[both..].iter_mut().zip(&block[both..]) {
                    pair[part] = sample * gain;
                }
            }
            self.pair.forward(spectrum, other);
        }
    }

    /// Fills `end` with the last samples of the inverse transform.
    pub fn inverse(&mut self, spectrum: &Spectrum, end: &mut [f32]) {
        self.single.inverse(spectrum);
        copy(&self.single.samples[self.size() - end.len()..], end);
    }

    /// Works like [`inverse`](Self::inverse) for two spectra, whose outputs are equally long.
    pub fn inverse_pair(&mut self, spectra: &[Spectrum; 2], [first, second]: [&mut [f32]; 2]) {
        self.pair.inverse(&spectra[0], &spectra[1]);
        deinterleave(&self.pair.samples[2 * (self.size() - first.len())..], first, second);
    }
}
