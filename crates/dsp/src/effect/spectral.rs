//! The trait of an effect that works on the spectra of the STFT.

use super::report::Report;
use super::sidechain::Sidechain;
use crate::params::Settings;
use crate::params::controls::Controls;
use crate::simd::{Bins, Simd};
use crate::spectral::band::Band;
use crate::spectral::spectrum::Spectrum;
use crate::voice::{VoiceGains, VoiceQuery};

/// An effect that maps the spectra of one stereo frame to those of its outputs.
pub(crate) trait SpectralEffect: Send {
    /// Reads the left and the right spectrum, and writes every bin of each output. Bins outside `context.band` should
    /// pass unchanged.
    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]);

    /// Clears all state that depends on earlier input.
    fn reset(&mut self);

    /// Returns what the effect needs for the coming hop. It is called once in every hop, even in those that skip
    /// `process`, so an effect also smooths values of its own here.
    fn prepare(&mut self, _controls: &Controls) -> Needs {
        Needs::default()
    }

    /// Returns false if the effect has no work to do with these settings. It is then faded out, as in bypass.
    fn is_active(&self, _settings: &Settings) -> bool {
        true
    }

    /// Takes the effect's pending report, if it has one.
    fn report(&mut self) -> Option<Report<'_>> {
        None
    }
}

/// What an effect asks of the pipeline for one hop. The default suits any effect that does not use the voice mask.
#[derive(Clone, Copy, Default)]
pub(crate) struct Needs {
    /// The voice mask that the effect wants in [`SpectralContext::voice`].
    pub voice: Option<VoiceQuery>,
    /// The number of hops for which the low-latency mode may reuse the effect's gains, which makes it much faster.
    ///
    /// An effect may set this only if it measures nothing but [`SpectralContext::analysis`], and its outputs are its
    /// inputs times real gains.
    pub hold_hops: Option<usize>,
}

/// The side inputs of a [`SpectralEffect`] for one frame.
#[derive(Clone, Copy)]
pub(crate) struct SpectralContext<'a> {
    /// The effect's smoothed parameters.
    pub controls: &'a Controls,
    /// The weight of each bin, from `low-freq` and `high-freq`.
    pub band: &'a Band,
    /// The spectra from which to compute gains. They are the input, unless the effect has a look-ahead or sets
    /// [`Needs::hold_hops`].
    pub analysis: &'a [Spectrum; 2],
    /// The voice mask, if the effect has asked for it.
    pub voice: Option<&'a VoiceGains>,
    pub sidechain: &'a Sidechain,
    /// The time since the last call of `process`.
    pub seconds: f32,
    /// The audio that a [probe](crate::low_latency) replaces. Only [`audio`](Self::audio) needs it.
    pub probed: Option<&'a [Spectrum; 2]>,
}

impl SpectralContext<'_> {
    /// Loads a vector of the effect's input or output as audio. An effect that sets [`Needs::hold_hops`] must use this
    /// to meter its output.
    #[inline(always)]
    pub fn audio<S: Simd>(&self, simd: S, spectrum: &Spectrum, at: usize) -> Bins<S> {
        let bins = spectrum.load(simd, at);
        match self.probed {
            Some([left, right]) => left.load(simd, at) * bins.re + right.load(simd, at) * bins.im,
            None => bins,
        }
    }
}
