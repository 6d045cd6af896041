//! Holds speech at one loudness and keeps all else from rising far above it, or brings whole programmes to one loudness.
//!
//! The [`leveller`] applies one gain to all channels, so that the image does not move. That gain comes from the
//! [`level`], whose [`limiter`] catches sudden loud sound, and which asks one of two gain laws:
//!
//! - The law for [`dialogue`] never raises the common gain, so that a quiet scene stays quiet. Instead, the [`lift`]
//!   raises only the speech that the voice network finds. The law measures that [`speech`], ignores a [`singer`], keeps
//!   a programme without [`contrast`] [`even`], and takes its target from a [`reference`](mod@reference) unless one is set.
//! - The law for a whole [`programme`] gives each song or talk a nearly constant gain. It needs no network and no STFT.

mod contrast;
mod decibels;
mod dialogue;
mod even;
mod gated_mean;
mod law;
mod level;
mod leveller;
mod lift;
mod limiter;
mod params;
mod programme;
mod reference;
mod singer;
mod speech;
mod turns;
mod weighting;

#[doc(hidden)]
pub use level::Level;
pub(crate) use leveller::Leveller;
pub use params::*;

use crate::effect::{Factory, Group, Instance, SpectralInstance, Timing};
use crate::params::Settings;
use crate::spectral::framing::{Framing, tick};
use lift::SpeechLifter;

pub(crate) static FACTORY: Factory = Factory {
    groups: |settings| {
        if follows_speech(settings) {
            &[Group::Front, Group::Centre, Group::Linked]
        } else {
            &[Group::Linked]
        }
    },
    timing: |settings, rate, _| timing(settings, rate),
    build: |settings, context| {
        Ok(if context.group == Group::Linked {
            Instance::Time(Box::new(Leveller::new(
                settings.choice(),
                timing(settings, context.rate),
                context,
            )))
        } else {
            let lift = SpeechLifter::new(&Framing::new(settings, context.rate), context.first_channel);
            Instance::Spectral(SpectralInstance { uses_voice: true, ..SpectralInstance::new(lift) })
        })
    },
};

fn timing(settings: &Settings, rate: u32) -> Timing {
    if follows_speech(settings) {
        Timing::with_voice(Framing::new(settings, rate))
    } else {
        Timing::time(4 * tick(rate), 0)
    }
}
