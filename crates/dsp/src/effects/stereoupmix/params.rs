//! The parameters of `stereoupmix`.

use crate::layout::Layout;
use crate::params::{Change, EffectInfo, Outputs, Param, Scale, parameters};

parameters! {
    band_hz: [0.0, 0.0];
    CENTER_GAIN: Param::float("center-gain", [0.0, 4.0], 1.0, "Linear gain of the centre channel")
        .label("Centre level").scale(Scale::Gain),
    SURROUND_GAIN: Param::float("surround-gain", [0.0, 4.0], 1.0, "Linear gain of the surround channels")
        .label("Surround level").scale(Scale::Gain),
    LFE_GAIN: Param::float("lfe-gain", [0.0, 4.0], 0.0, "Linear gain of the bass copied to the LFE channel")
        .label("Subwoofer level").scale(Scale::Gain),
    LFE_FREQ: Param::float("lfe-freq", [40.0, 250.0], 120.0, "Where the LFE channel is 6 dB down").unit("Hz")
        .label("Subwoofer cut-off"),
    SURROUND_DELAY: Param::float("surround-delay", [0.0, 50.0], 12.0, "How far the surrounds lag the front")
        .unit("ms")
        .change(Change::Structural)
        .label("Surround delay").rare(),
    KEEP_LOUDNESS: Param::float("keep-loudness", [0.0, 1.0], 1.0, "1 keeps each bin's loudness; 0 keeps the downmix exact")
        .label("Keep the loudness").scale(Scale::Percent).rare(),
    METHOD as Method {
        Position = "position": "the centre gets whatever is panned there",
        Voice = "voice": "the centre gets the voice, and leaves the instruments",
    }: Param::choice("method", "The centre gets what is panned there, or the voice")
        .label("The centre gets").options(&["The middle", "The voice"]),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "stereoupmix",
    title: "Stereo upmixer",
    summary: "Spreads stereo over 3.0, quad, 5.1 or 7.1 loudspeakers",
    params: PARAMS,
    inputs: 2..=2,
    // The layouts are 5.1, 7.1, quad and 3.0.
    outputs: Outputs::Layouts(|_| [0x3f, 0xc3f, 0x33, 0x7].map(Layout::from_mask).to_vec()),
    applies: |settings, id| id != LFE_FREQ || settings.get(LFE_GAIN) > 0.0,
    ..EffectInfo::DEFAULT
};
