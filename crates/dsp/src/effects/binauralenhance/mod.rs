//! A wide image from headphones, or from loudspeakers that stand close together.
//!
//! K. Drossos, S. I. Mimilakis, A. Floros and N. G. Kanellopoulos, "Stereo Goes Mobile: Spatial
//! Enhancement for Short-distance Loudspeaker Setups".
//!
//! The mix is split into three [`layers`] by position and each of those by [`continuity`] into a
//! harmonic and a percussive source. The [`renderer`] places the sources around a [`Hrtf`].

mod combined;
mod continuity;
mod layers;
mod renderer;
mod scene;
mod separator;

use crate::effect::{Factory, Group, Instance, SpectralInstance, Timing};
use crate::hrtf::Hrtf;
use crate::params::{Change, FFT_SIZE, Kind, LatencyMode, PATH, Param, Scale, parameters};
use crate::spectral::framing::{Framing, scaled_size, tick};
use crate::{EffectInfo, Settings};
use combined::Combined;
use renderer::Renderer;
use separator::Separator;

const GAINS: [f64; 2] = [0.0, 4.0];

/// A setting that shapes the filters, which the renderer crossfades.
const fn geometry(name: &'static str, range: [f64; 2], default: f64, help: &'static str) -> Param {
    Param::float(name, range, default, help).change(Change::Stepped)
}

parameters! {
    band_hz: [0.0, 0.0];
    OUTPUT as Output { Speakers = "speakers", Headphones = "headphones", Stereo = "stereo" }:
        Param::choice("output", "What plays the result; stereo only remixes the layers")
        .label("Played on").options(&["Loudspeakers", "Headphones", "Plain stereo"]),
    CENTER_WIDTH: Param::float("center-width", [0.0, 1.0], 0.6, "The panning index at which the side layers begin")
        .label("Width of the centre").scale(Scale::Percent),
    HARMONIC_ANGLE: geometry("harmonic-angle", [0.0, 90.0], 60.0, "Direction of sustained side sound; 0 for the layer's own").unit("deg")
        .label("Direction of sustained sound"),
    PERCUSSIVE_ANGLE: geometry("percussive-angle", [0.0, 90.0], 50.0, "Direction of percussive side sound; 0 for the layer's own").unit("deg")
        .label("Direction of percussive sound"),
    LEFT_GAIN: Param::float("left-gain", GAINS, 1.0, "Linear gain of the left layer")
        .label("Left level").scale(Scale::Gain).rare(),
    CENTER_GAIN: Param::float("center-gain", GAINS, 1.0, "Linear gain of the centre layer")
        .label("Centre level").scale(Scale::Gain),
    RIGHT_GAIN: Param::float("right-gain", GAINS, 1.0, "Linear gain of the right layer")
        .label("Right level").scale(Scale::Gain).rare(),
    HARMONIC_GAIN: Param::float("harmonic-gain", GAINS, 1.0, "Linear gain of sustained sound")
        .label("Level of sustained sound").scale(Scale::Gain).rare(),
    PERCUSSIVE_GAIN: Param::float("percussive-gain", GAINS, 1.0, "Linear gain of percussive sound")
        .label("Level of percussive sound").scale(Scale::Gain).rare(),
    CROSSTALK_CANCEL: geometry("crosstalk-cancel", [0.0, 1.0], 1.0, "How far each loudspeaker is kept from the other ear; 0 is the paper's system")
        .label("Crosstalk cancellation").scale(Scale::Percent).rare(),
    SPEAKER_SPACING: geometry("speaker-spacing", [0.02, 2.0], 0.1, "Distance between the loudspeakers").unit("m")
        .label("Loudspeaker spacing"),
    LISTENER_DISTANCE: geometry("listener-distance", [0.1, 5.0], 0.5, "Distance from between the loudspeakers to the head").unit("m")
        .label("Listening distance"),
    SOFA: Param::new("sofa", Kind::Text { default: "" }, 0.0, "A SOFA file of HRTFs; empty for the built-in head").unit(PATH).change(Change::Structural)
        .label("Head (SOFA file)").rare(),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "binauralenhance",
    title: "Binaural enhancer",
    summary: "Gives a wide image on headphones and on loudspeakers that stand close together",
    params: PARAMS,
    applies: |settings, id| match id {
        CROSSTALK_CANCEL => settings.choice::<Output>() == Output::Speakers,
        SPEAKER_SPACING | LISTENER_DISTANCE => {
            settings.applies(CROSSTALK_CANCEL) && settings.get(CROSSTALK_CANCEL) > 0.0
        }
        HARMONIC_ANGLE | PERCUSSIVE_ANGLE | SOFA => settings.choice::<Output>() != Output::Stereo,
        _ => true,
    },
    check: |settings| Hrtf::load(settings.text(SOFA)).map(drop),
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory {
    groups: &[Group::Front],
    timing: |settings, rate, shares_stft| match combined::framing(settings, rate) {
        Some(framing) => Timing { takes_spectra: false, gives_spectra: false, ..Timing::spectral(framing) },
        None => {
            let Plan { framing, look_ahead, lead, .. } = Plan::new(settings, rate, shares_stft);
            let delay = framing.delay() + look_ahead * framing.hop + lead;
            Timing { delay, gives_spectra: false, ..Timing::spectral(framing) }
        }
    },
    build: |settings, context| {
        let hrtf = Hrtf::load(settings.text(SOFA))?;
        let plan = Plan::new(settings, context.rate, context.shares_stft);
        Ok(Instance::Spectral(match combined::framing(settings, context.rate) {
            Some(framing) => SpectralInstance {
                outputs: 4,
                has_complex_gains: true,
                ..SpectralInstance::new(Combined::new(&framing, hrtf))
            },
            None => SpectralInstance {
                outputs: SIGNALS,
                look_ahead: plan.look_ahead,
                post_filter: Some(Box::new(Renderer::new(&plan, hrtf))),
                ..SpectralInstance::new(Separator::new(&plan.framing, plan.look_ahead))
            },
        }))
    },
};

/// How a latency mode divides its delay between the frame, the look-ahead and the filters.
#[derive(Clone, Copy)]
struct Plan {
    framing: Framing,
    /// The hops that the separation sees beyond the one it decides.
    look_ahead: usize,
    taps: usize,
    /// The taps before a filter's main peak.
    lead: usize,
}

impl Plan {
    /// A longer look-ahead would cost time and separate no better.
    const MAX_LOOK_AHEAD: usize = 4;

    fn new(settings: &Settings, rate: u32, shares_stft: bool) -> Self {
        let (mut framing, tick) = (Framing::new(settings, rate), tick(rate));
        let budget = match settings.choice() {
            LatencyMode::Low => {
                // Six signals are synthesised every 2 ms, so half the usual frame saves much.
                if settings.get(FFT_SIZE) == 0.0 {
                    framing.size = scaled_size(1024, rate);
                }
                // The filters' lead must come out of the frame's eight ticks.
                let overlap = framing.span / framing.hop;
                framing.span = framing.span.min(6 * tick / 8 * 8);
                framing.hop = framing.span / overlap;
                return Self { framing, look_ahead: 0, taps: scaled_size(384, rate), lead: 2 * tick };
            }
            // The look-ahead would double the delay of a chain. It changes little unless the two parts' gains differ.
            LatencyMode::Balanced if shares_stft => 0,
            LatencyMode::Balanced => rate as usize / 10,
            LatencyMode::Quality => rate as usize / 5,
        };
        let lead = 6 * tick;
        let spare_hops = budget.saturating_sub(framing.span + lead + tick) / framing.hop;
        Self { framing, look_ahead: spare_hops.min(Self::MAX_LOOK_AHEAD), taps: scaled_size(512, rate), lead }
    }
}

/// The separator's signals: two channels that stay where they are, then the sources to be placed.
const SIGNALS: usize = 2 + SIDE_SOURCES;
/// Left harmonic, left percussive, right harmonic, right percussive.
const SIDE_SOURCES: usize = 4;
