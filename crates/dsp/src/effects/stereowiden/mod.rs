//! Widens or narrows a mix by warping the position of the sound in each bin.
//!
//! M. Cobos and J. J. Lopez, "Interactive Enhancement of Stereo Recordings Using Time-Frequency
//! Selective Panning".
//!
//! Every position is mapped by one curve, in `warp`, which leaves the centre and the loudspeakers in place.
//! The `published` method moves each bin as a whole. The `refined` method first separates the sources that
//! share a bin, so that each goes to its own new place.

mod cells;
mod covariance;
mod directions;
mod histograms;
mod pair;
mod params;
mod published;
mod refined;
mod unmix;
mod warp;

pub use params::*;
pub use warp::warp;

use crate::effect::{Factory, Needs, Report, SpectralContext, SpectralEffect, SpectralInstance};
use crate::params::controls::Controls;
use crate::simd::vectorised;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use histograms::Histograms;
use refined::Refined;

/// The number of hops for which the low-latency mode reuses the gains. Each further hop costs about 0.2 dB of accuracy.
const HOLD_HOPS: usize = 4;

pub(crate) static FACTORY: Factory = Factory::spectral(|settings, context| {
    let framing = Framing::new(settings, context.rate);
    let widener = Widener { refined: Refined::new(&framing), histograms: Histograms::new(&framing) };
    Ok(SpectralInstance::new(widener).into())
});

struct Widener {
    refined: Refined,
    histograms: Histograms,
}

impl SpectralEffect for Widener {
    fn reset(&mut self) {
        self.refined.reset();
        self.histograms.reset();
    }

    fn report(&mut self) -> Option<Report<'_>> {
        self.histograms.report()
    }

    fn prepare(&mut self, controls: &Controls) -> Needs {
        let is_refined = controls.choice::<Method>() == Method::Refined;
        Needs { voice: None, hold_hops: is_refined.then_some(HOLD_HOPS) }
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let SpectralContext { controls, band, .. } = context;
        let rho = controls.get(RHO);
        if rho == 0.0 {
            for (output, signal) in output.iter_mut().zip(input) {
                output.copy_from(signal);
            }
        } else if controls.choice::<Method>() == Method::Refined {
            self.refined.widen(rho, context, input, output);
        } else {
            vectorised!(simd => published::widen(simd, rho, input, output));
        }
        band.confine(input, output);
        if controls.is_on(POST_MESSAGES) {
            self.histograms.add(context, input, output, controls.get(INTERVAL) * 1e-9);
        }
    }
}
