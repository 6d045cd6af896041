//! The parameters of `voicelevel`.

use crate::params::controls::Controls;
use crate::params::{
    Change, EffectInfo, FFT_SIZE, HIGH_FREQ, LATENCY_MODE, LOW_FREQ, OVERLAP, Param, Scale, Settings,
    parameters,
};

/// The loudest `target` that can be set. With any higher value, such as the default, it is found from the programme.
pub const MAX_TARGET_LUFS: f64 = -10.0;

parameters! {
    band_hz: [0.0, 0.0];
    TARGET: Param::float("target", [-40.0, 0.0], 0.0, "The loudness at which the sound is held, by ITU-R BS.1770, up to -10; above that it is automatic")
        .unit("LUFS").change(Change::Stepped).label("Loudness"),
    STRENGTH: Param::float("strength", [0.0, 1.0], 1.0, "The share of each change in level that is applied")
        .label("Strength").scale(Scale::Percent),
    MAX_LIFT: Param::float("max-lift", [0.0, 24.0], 15.0, "The largest gain for quiet sound")
        .unit("dB").label("Greatest lift"),
    INPUT_VOLUME: Param::float("input-volume", [-80.0, 20.0], 0.0, "A volume control before the effect, which it must not undo")
        .unit("dB").change(Change::Stepped).label("Volume before the effect").rare(),
    FOLLOW as Follow {
        Speech = "speech": "keeps speech at one level, and turns louder sound down",
        Programme = "programme": "slowly brings each song, talk or video to one loudness",
    }: Param::choice("follow", "Level the speech within a film, or slowly level each whole song, talk or video")
        .change(Change::Structural).label("Level").options(&["Speech", "Whole programmes"]),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "voicelevel",
    title: "Speech leveller",
    summary: "Holds speech at one loudness and keeps loud scenes down, or levels whole programmes",
    params: PARAMS,
    readings: &[Param::float(
        "speech-loudness",
        [-70.0, 70.0],
        -70.0,
        "The loudness of the latest speech, or of the programme, less input-volume; -70 until there is some",
    )
    .unit("LUFS")],
    applies: |settings, id| match id {
        LOW_FREQ | HIGH_FREQ => false,
        LATENCY_MODE | FFT_SIZE | OVERLAP => follows_speech(settings),
        _ => true,
    },
    ..EffectInfo::DEFAULT
};

/// Returns the target in LUFS that the user has set, or `None` if it is automatic.
pub(super) fn fixed_target(controls: &Controls) -> Option<f32> {
    Some(controls.get(TARGET)).filter(|&lufs| f64::from(lufs) <= MAX_TARGET_LUFS)
}

/// Returns whether these are the settings of a `voicelevel` that uses the voice network.
pub(crate) fn follows_speech(settings: &Settings) -> bool {
    *settings.info() == INFO && settings.choice::<Follow>() == Follow::Speech
}
