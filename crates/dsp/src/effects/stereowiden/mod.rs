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

use crate::engine::info::{Built, Pace};
use crate::params::controls::Controls;
use crate::params::{Kind, Param, Scale, parameters};
use crate::row::effect::{Frame, Spectral, SpectralEffect};
use crate::simd::vectorised;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::{EffectInfo, Outputs, Report};
use histograms::Histograms;
use refined::Refined;

/// In the low-latency mode. Each hop more costs about 0.2 dB of accuracy.
const HOPS_PER_DECISION: usize = 4;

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
    aliases: &[],
    readings: &[],
    inputs: 2..=8,
    outputs: Outputs::FrontPair,
    applies: |_, _| true,
    check: |_| Ok(()),
    pace: Pace::spectral,
    build: |settings, site| {
        let framing = Framing::new(settings, site.rate);
        let widen = Widen { refined: Refined::new(&framing), histograms: Histograms::new(&framing) };
        Ok(Built::Spectral(Spectral { hops_per_decision: Some(HOPS_PER_DECISION), ..Spectral::new(widen) }))
    },
};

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

    fn has_real_gains(&self, controls: &Controls) -> bool {
        controls.choice::<Method>() == Method::Refined
    }

    fn process(&mut self, controls: &Controls, band: &Band, frame: Frame, output: &mut [Spectrum]) {
        let rho = controls.get(RHO);
        if rho == 0.0 {
            output.iter_mut().zip(frame.signal).for_each(|(output, signal)| output.copy_from(signal));
        } else if controls.choice::<Method>() == Method::Refined {
            self.refined.widen(rho, frame, output);
        } else {
            vectorised!(simd => published::widen(simd, rho, frame.signal, output));
        }
        band.confine(frame.signal, output);
        if controls.is_on(POST_MESSAGES) {
            self.histograms.add(frame, output, controls.get(INTERVAL) * 1e-9);
        }
    }
}
