//! Widens or narrows a mix by warping the position of the sound in each bin.
//!
//! M. Cobos and J. J. Lopez, "Interactive Enhancement of Stereo Recordings Using Time-Frequency
//! Selective Panning".
//!
//! Every position is sent along one curve, in `warp`, which leaves the centre and the loudspeakers in place.
//! The `published` method moves each bin as a whole. The `refined` method first separates the sources that
//! share a bin, so that each goes to its own new place.

mod cells;
mod covariance;
mod directions;
mod histograms;
mod pair;
mod published;
mod refined;
mod unmix;
mod warp;

pub use warp::warp;

use crate::effect::{Factory, Needs, SpectralContext, SpectralEffect, SpectralInstance};
use crate::params::controls::Controls;
use crate::params::{Kind, Param, Scale, parameters};
use crate::simd::vectorised;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::{EffectInfo, Report};
use histograms::Histograms;
use refined::Refined;

/// In the low-latency mode. Each hop more costs about 0.2 dB of accuracy.
const HOLD_HOPS: usize = 4;

parameters! {
    band_hz: [0.0, 0.0];
    RHO: Param::float("rho", [-1.0, 1.0], 0.5, "Above 0 widens, below 0 narrows")
        .label("Width").scale(Scale::Percent),
    METHOD as Method { Refined = "refined", Published = "published" }:
        Param::choice("method", "Unmix overlapping sources, or follow the paper")
        .label("Method").options(&["Unmix sources", "As published"]).rare(),
    POST_MESSAGES: Param::switch("post-messages", "Post the pan histograms before and after").needs_bus(),
    INTERVAL: Param::new("interval", Kind::Nanoseconds, 1e8, "Time between messages").unit("ns").needs_bus(),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "stereowiden",
    title: "Stereo widener",
    summary: "Widens or narrows a mix and leaves its centre as it is",
    params: PARAMS,
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory::spectral(|settings, context| {
    let framing = Framing::new(settings, context.rate);
    let widen = Widen { refined: Refined::new(&framing), histograms: Histograms::new(&framing) };
    Ok(SpectralInstance::new(widen).into())
});

struct Widen {
    refined: Refined,
    histograms: Histograms,
}

impl SpectralEffect for Widen {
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
            output.iter_mut().zip(input).for_each(|(output, signal)| output.copy_from(signal));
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
