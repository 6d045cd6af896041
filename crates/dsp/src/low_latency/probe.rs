//! A test signal that makes spectral effects output their gains.
//!
//! The probe is 1 on the left and i on the right, in every bin. An effect with real gains turns it into spectra whose
//! real parts are the gains from the left, and whose imaginary parts are the gains from the right.

use crate::simd::*;
use crate::spectral::spectrum::Spectrum;

pub(crate) struct Probe {
    pub spectra: [Spectrum; 2],
    audio: [Spectrum; 2],
}

impl Probe {
    pub(super) fn new(bins: usize) -> Self {
        let mut spectra = Spectrum::pair(bins);
        spectra[0].re.fill(1.0);
        spectra[1].im.fill(1.0);
        Self { spectra, audio: Spectrum::pair(bins) }
    }

    /// Applies the gains of the effects so far to the real frame, which gives the audio that the next effect analyses.
    pub fn apply(&mut self, gains: &[Spectrum; 2], [left, right]: &[Spectrum; 2]) -> &[Spectrum; 2] {
        vectorised!(simd => for (audio, gains) in self.audio.iter_mut().zip(gains) {
            for at in gains.steps() {
                let gains = gains.load(simd, at);
                audio.store(at, left.load(simd, at) * gains.re + right.load(simd, at) * gains.im);
            }
        });
        &self.audio
    }
}
