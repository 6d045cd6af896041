//! Gives a wide image on headphones, or on loudspeakers that stand close together.
//!
//! K. Drossos, S. I. Mimilakis, A. Floros and N. G. Kanellopoulos, "Stereo Goes Mobile: Spatial
//! Enhancement for Short-distance Loudspeaker Setups".
//!
//! The mix is split into three [`layers`] by position, and [`hpss`] splits each of those into a harmonic and a
//! percussive source. After their gains, the sound at the [`sides`] is taken out, and the [`renderer`] places it by
//! convolving it with an [`Hrtf`].

mod combined;
mod hpss;
mod layers;
mod params;
mod placement;
mod renderer;
mod separator;
mod sides;
mod sizes;

pub use params::*;

use crate::effect::{Factory, Group, Instance, SpectralInstance, Timing};
use crate::hrtf::Hrtf;
use combined::Combined;
use renderer::Renderer;
use separator::Separator;
use sizes::{SIGNALS, Sizes};

pub(crate) static FACTORY: Factory = Factory {
    groups: |_| &[Group::Front],
    timing: |settings, rate, shares_stft| match combined::framing(settings, rate) {
        Some(framing) => Timing { takes_spectra: false, gives_spectra: false, ..Timing::spectral(framing) },
        None => {
            let Sizes { framing, look_ahead, lead, .. } = Sizes::new(settings, rate, shares_stft);
            let delay = framing.delay() + look_ahead * framing.hop + lead;
            Timing { delay, gives_spectra: false, ..Timing::spectral(framing) }
        }
    },
    build: |settings, context| {
        let hrtf = Hrtf::load(settings.text(SOFA))?;
        let sizes = Sizes::new(settings, context.rate, context.shares_stft);
        Ok(Instance::Spectral(match combined::framing(settings, context.rate) {
            Some(framing) => SpectralInstance {
                outputs: 4,
                has_complex_gains: true,
                ..SpectralInstance::new(Combined::new(&framing, hrtf))
            },
            None => SpectralInstance {
                outputs: SIGNALS,
                look_ahead: sizes.look_ahead,
                post_filter: Some(Box::new(Renderer::new(&sizes, hrtf))),
                ..SpectralInstance::new(Separator::new(&sizes.framing, sizes.look_ahead))
            },
        }))
    },
};
