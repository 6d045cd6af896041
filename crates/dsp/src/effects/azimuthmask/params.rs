//! The parameters of `azimuthmask`.

use crate::params::{EffectInfo, Param, Scale, parameters};

const RATIO_RANGE: [f64; 2] = [1.0, 20.0];
const ATTACK_RANGE_MS: [f64; 2] = [1.0, 500.0];
const RELEASE_RANGE_MS: [f64; 2] = [10.0, 5000.0];

parameters! {
    band_hz: [0.0, 0.0];
    PAN_MIN: Param::float("pan-min", [-2.0, 2.0], -1.0, "Left edge of the region; beyond ±1 lies anti-phase sound")
        .label("Left edge").scale(Scale::Pan),
    PAN_MAX: Param::float("pan-max", [-2.0, 2.0], 1.0, "Right edge; below pan-min, the region runs through ±2")
        .label("Right edge").scale(Scale::Pan),
    CLARITY_MIN: Param::float("clarity-min", [0.0, 1.0], 0.0, "Least clarity in the region; 0 is diffuse sound")
        .label("Least clarity").scale(Scale::Percent).rare(),
    CLARITY_MAX: Param::float("clarity-max", [0.0, 1.0], 1.0, "Greatest clarity in the region; 1 is a point source")
        .label("Greatest clarity").scale(Scale::Percent).rare(),
    SOFTNESS: Param::float("softness", [0.0, 1.0], 0.1, "Width of the fade beyond each edge, in pan and in clarity")
        .label("Softness of the edges").scale(Scale::Percent).rare(),
    INSIDE_GAIN: Param::float("inside-gain", [0.0, 10.0], 1.0, "Linear gain of the region")
        .label("Level inside").scale(Scale::Gain),
    OUTSIDE_GAIN: Param::float("outside-gain", [0.0, 10.0], 0.0, "Linear gain of everything else")
        .label("Level outside").scale(Scale::Gain),
    COMPRESSOR_RATIO: Param::float("compressor-ratio", RATIO_RANGE, 1.0, "Divides the region's rise over the threshold; 1 is off")
        .label("Compressor ratio").rare(),
    COMPRESSOR_THRESHOLD: Param::float("compressor-threshold", [-80.0, 0.0], -30.0, "The region's level above which it is turned down").unit("dB")
        .label("Compressor threshold").rare(),
    COMPRESSOR_ATTACK: Param::float("compressor-attack", ATTACK_RANGE_MS, 10.0, "How fast the compressor turns down").unit("ms")
        .label("Compressor attack").rare(),
    COMPRESSOR_RELEASE: Param::float("compressor-release", RELEASE_RANGE_MS, 200.0, "How fast the compressor recovers").unit("ms")
        .label("Compressor release").rare(),
    GATE_RATIO: Param::float("gate-ratio", RATIO_RANGE, 1.0, "Multiplies the region's fall under the threshold; 1 is off")
        .label("Gate ratio").rare(),
    GATE_THRESHOLD: Param::float("gate-threshold", [-100.0, 0.0], -50.0, "The region's level below which it is turned down").unit("dB")
        .label("Gate threshold").rare(),
    GATE_ATTACK: Param::float("gate-attack", ATTACK_RANGE_MS, 5.0, "How fast the gate opens").unit("ms")
        .label("Gate attack").rare(),
    GATE_RELEASE: Param::float("gate-release", RELEASE_RANGE_MS, 150.0, "How fast the gate closes").unit("ms")
        .label("Gate release").rare(),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "azimuthmask",
    title: "Azimuth mask",
    summary: "Sets the level of a region of azimuth, clarity and frequency",
    params: PARAMS,
    applies: |settings, id| match id {
        COMPRESSOR_THRESHOLD | COMPRESSOR_ATTACK | COMPRESSOR_RELEASE => settings.get(COMPRESSOR_RATIO) > 1.0,
        GATE_THRESHOLD | GATE_ATTACK | GATE_RELEASE => settings.get(GATE_RATIO) > 1.0,
        _ => true,
    },
    ..EffectInfo::DEFAULT
};
