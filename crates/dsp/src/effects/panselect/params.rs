//! The parameters of `panselect`, and the constants that its methods share.

use crate::params::controls::Controls;
use crate::params::{Alias, Change, EffectInfo, Param, Scale, Settings, parameters};
use crate::stereo::pan;
use crate::voice::Target;

pub(super) const DEFAULT_XI: f64 = 0.006;
/// Up to this `lift`, in dB, the voice is raised. Beyond it, the background is lowered.
pub(super) const RAISING_LIFT_DB: f64 = 6.0;
/// The number of hops for which the low-latency mode reuses the gains. Each further hop costs about 0.1 dB.
pub(super) const HOLD_HOPS: usize = 4;

parameters! {
    band_hz: [120.0, 16_000.0];
    MODE as Mode {
        Suppress = "suppress": "removes the selected source, and keeps the rest",
        Isolate = "isolate": "keeps the selected source, and removes the rest",
        Enhance = "enhance": "raises the selected source",
        Repan = "repan": "moves the selected source to target-pan",
    }: Param::choice("mode", "What happens to the selected source")
        .label("Action").options(&["Remove", "Keep only this", "Lift", "Move"]),
    PAN: Param::float("pan", [-1.0, 1.0], 0.0, "Position of the source, from -1 (left) to 1 (right)")
        .label("Position").scale(Scale::Pan),
    XI: Param::float("xi", [0.000_01, 1.0], DEFAULT_XI, "Width of the selection")
        .label("Width of the selection").rare(),
    FLOOR: Param::float("floor", [0.0, 1.0], 0.0, "Share of everything else that counts as selected")
        .label("Include the rest").scale(Scale::Percent).rare(),
    BETA: Param::float("beta", [0.0, 15.0], 1.0, "For enhance: the source's gain is 1 + beta")
        .label("Boost").scale(Scale::Boost),
    TARGET_PAN: Param::float("target-pan", [-1.0, 1.0], 0.0, "For repan: where the source goes")
        .label("Move to").scale(Scale::Pan),
    METHOD as Method {
        Refined = "refined": "estimates the source at pan, also where others overlap it",
        Published = "published": "weights each frequency by the paper's window around pan",
        Voice = "voice": "finds singing and speech with a neural network",
        Speech = "speech": "finds only speech with a neural network",
    }: Param::choice("method", "Estimate the source, use the paper's window, or find any voice or only speech")
        .label("Select by").options(&["Position", "Published window", "Voice", "Speech"]),
    DELAY: Param::float("delay", [-2.0, 2.0], 0.0, "By how much the source is later on the right").unit("ms").change(Change::Stepped)
        .label("Delay on the right").rare(),
    DEPTH: Param::float("depth", [0.0, 1.0], 1.0, "For suppress: the share of the source that is removed")
        .label("Strength").scale(Scale::Percent),
    LIFT: Param::float("lift", [0.0, 20.0], RAISING_LIFT_DB, "For enhancing a voice: how far it rises against all else, which is lowered beyond 6")
        .unit("dB").label("Lift"),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "panselect",
    title: "Source selector",
    summary: "Removes, isolates, lifts or moves a source by its position, or a voice",
    params: PARAMS,
    aliases: &[Alias {
        param: Param::float("psi0", [-1.0, 1.0], 0.0, "The same setting as pan, as a panning index"),
        target: PAN,
        to_target: pan::from_index,
        from_target: pan::to_index,
    }],
    applies: |settings, id| match id {
        DEPTH => settings.choice::<Mode>() == Mode::Suppress,
        BETA => settings.choice::<Mode>() == Mode::Enhance,
        LIFT => settings.choice::<Mode>() == Mode::Enhance && selects_voice(settings),
        TARGET_PAN => settings.choice::<Mode>() == Mode::Repan,
        DELAY => settings.choice::<Method>().target().is_none(),
        _ => true,
    },
    ..EffectInfo::DEFAULT
};

/// Returns whether these are the settings of a `panselect` that uses the voice network.
pub(crate) fn selects_voice(settings: &Settings) -> bool {
    *settings.info() == INFO && settings.choice::<Method>().target().is_some()
}

/// Returns whether the running effect uses the voice network.
pub(super) fn uses_voice(controls: &Controls) -> bool {
    controls.choice::<Method>().target().is_some()
}

impl Method {
    /// Returns what the voice network must find, if the method uses it.
    pub(super) fn target(self) -> Option<Target> {
        match self {
            Self::Refined | Self::Published => None,
            Self::Voice => Some(Target::Voice),
            Self::Speech => Some(Target::Speech),
        }
    }
}
