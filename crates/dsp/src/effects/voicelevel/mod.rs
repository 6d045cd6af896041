//! Holds speech at one loudness, and keeps all else from rising far above it.
//!
//! Two gains do that. One turns all channels down together, and never up, so that a hushed scene stays hushed and the
//! image does not move. The other [lifts](lift) the speech that the network finds, and nothing else. The [`leveller`]
//! sets both, from the loudness of the [`speech`] and of the rest, and the [`ceiling`] catches what comes too suddenly.
//! Unless a target is set, the [`reference`] finds one from the programme.

mod ceiling;
mod leveller;
mod lift;
mod reference;
mod speech;
mod weighting;

use crate::EffectInfo;
use crate::effect::{Factory, Group, Instance, SpectralInstance, Timing};
use crate::params::{Change, HIGH_FREQ, LOW_FREQ, Param, Scale, parameters};
use crate::spectral::framing::Framing;

#[doc(hidden)]
pub use leveller::Level;
pub(crate) use leveller::Leveller;
use lift::Lift;

/// The loudest `target` that can be set. Any higher value, such as the default, has it found from the programme.
pub const MAX_TARGET_LUFS: f64 = -10.0;

parameters! {
    band_hz: [0.0, 0.0];
    TARGET: Param::float("target", [-40.0, 0.0], 0.0, "The loudness at which speech is held, by ITU-R BS.1770, up to -10; above that it is found")
        .unit("LUFS").change(Change::Stepped).label("Loudness of speech"),
    STRENGTH: Param::float("strength", [0.0, 1.0], 1.0, "How much of each change in level is made")
        .label("Strength").scale(Scale::Percent),
    MAX_LIFT: Param::float("max-lift", [0.0, 24.0], 15.0, "The most by which quiet speech is raised")
        .unit("dB").label("Greatest lift"),
    INPUT_VOLUME: Param::float("input-volume", [-80.0, 20.0], 0.0, "A volume control before the effect, which it must not undo")
        .unit("dB").change(Change::Stepped).label("Volume before the effect").rare(),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "voicelevel",
    title: "Speech leveller",
    summary: "Holds speech at one loudness, and keeps all else from rising far above it",
    params: PARAMS,
    readings: &[Param::float(
        "speech-loudness",
        [-70.0, 70.0],
        -70.0,
        "The loudness of the latest speech, less input-volume; -70 until there is some",
    )
    .unit("LUFS")],
    applies: |_, id| ![LOW_FREQ, HIGH_FREQ].contains(&id),
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory {
    groups: &[Group::Front, Group::Centre, Group::Linked],
    timing: |settings, rate, _| Timing::with_voice(Framing::new(settings, rate)),
    build: |settings, context| {
        let framing = Framing::new(settings, context.rate);
        Ok(if context.group == Group::Linked {
            Instance::Time(Box::new(Leveller::new(&framing, context.input)))
        } else {
            let lift = Lift::new(&framing, context.first_channel);
            Instance::Spectral(SpectralInstance { uses_voice: true, ..SpectralInstance::new(lift) })
        })
    },
};

fn decibels(power: f32) -> f32 {
    10.0 * power.log10()
}

fn power_of(decibels: f32) -> f32 {
    10_f32.powf(decibels / 10.0)
}
