//! Spreads stereo over 3.0, quad, 5.1 or 7.1 loudspeakers.
//!
//! [`steering`] divides each bin between the loudspeakers, after taking out what a [`matrix`] encoder meant for the
//! rear. The surrounds are then delayed, each by
//! its own time, which decorrelates them from the front and from each other.

mod channels;
mod delays;
mod matrix;
mod params;
mod steering;
mod voice;

pub use params::*;

use crate::effect::{Factory, Group, Instance, SpectralInstance, Timing};
use crate::spectral::framing::Framing;
use channels::Channels;
use delays::SurroundDelays;
use steering::Steering;

pub(crate) static FACTORY: Factory = Factory {
    groups: |_| &[Group::Front],
    timing: |settings, rate, _| {
        let framing = Framing::new(settings, rate);
        let uses_voice = settings.choice::<Method>() == Method::Voice;
        let timing = if uses_voice { Timing::with_voice(framing) } else { Timing::spectral(framing) };
        Timing { gives_spectra: false, ..timing }
    },
    build: |settings, context| {
        let framing = Framing::new(settings, context.rate);
        let channels = Channels::of(context.output);
        Ok(Instance::Spectral(SpectralInstance {
            outputs: context.output.channels,
            uses_voice: channels.center,
            post_filter: Some(Box::new(SurroundDelays::new(settings, channels, &framing))),
            ..SpectralInstance::new(Steering::new(&framing, channels))
        }))
    },
};
