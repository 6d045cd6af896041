//! Holds speech at one loudness, and keeps all else from rising far above it.
//!
//! Two gains do that. The [`leveller`] turns all channels down together, and never up, so that a quiet scene stays
//! quiet and the image does not move. The [`lift`] raises only the speech that the voice network finds. The [`level`]
//! decides both gains from the loudness of the [`speech`] and of the background, and its [`limiter`] catches sudden
//! loud sound. Unless a target is set, the [`reference`](mod@reference) finds one from the programme.

mod decibels;
mod level;
mod leveller;
mod lift;
mod limiter;
mod params;
mod reference;
mod speech;
mod weighting;

#[doc(hidden)]
pub use level::Level;
pub(crate) use leveller::Leveller;
pub use params::*;

use crate::effect::{Factory, Group, Instance, SpectralInstance, Timing};
use crate::spectral::framing::Framing;
use lift::SpeechLifter;

pub(crate) static FACTORY: Factory = Factory {
    groups: &[Group::Front, Group::Centre, Group::Linked],
    timing: |settings, rate, _| Timing::with_voice(Framing::new(settings, rate)),
    build: |settings, context| {
        let framing = Framing::new(settings, context.rate);
        Ok(if context.group == Group::Linked {
            Instance::Time(Box::new(Leveller::new(&framing, context.input)))
        } else {
            let lift = SpeechLifter::new(&framing, context.first_channel);
            Instance::Spectral(SpectralInstance { uses_voice: true, ..SpectralInstance::new(lift) })
        })
    },
};
