//! The parameters of `voicelevel`.

use crate::params::{Change, EffectInfo, HIGH_FREQ, LOW_FREQ, Param, Scale, parameters};

/// The loudest `target` that can be set. With any higher value, such as the default, it is found from the programme.
pub const MAX_TARGET_LUFS: f64 = -10.0;

parameters! {
    band_hz: [0.0, 0.0];
    TARGET: Param::float("target", [-40.0, 0.0], 0.0, "The loudness at which speech is held, by ITU-R BS.1770, up to -10; above that it is found")
        .unit("LUFS").change(Change::Stepped).label("Loudness of speech"),
    STRENGTH: Param::float("strength", [0.0, 1.0], 1.0, "The share of each change in level that is applied")
        .label("Strength").scale(Scale::Percent),
    MAX_LIFT: Param::float("max-lift", [0.0, 24.0], 15.0, "The largest gain for quiet speech")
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
