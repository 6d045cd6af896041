//! The parameters of `virtualsurround`.

use crate::brir::Brir;
use crate::hrtf::Hrtf;
use crate::layout::Layout;
use crate::params::{
    Change, EffectInfo, FFT_SIZE, HIGH_FREQ, LOW_FREQ, OVERLAP, Outputs, Param, Scale, parameters,
};

parameters! {
    band_hz: [0.0, 0.0];
    OUTPUT as Output {
        Headphones = "headphones": "headphones, which get the sound of each direction at the ears",
        Speakers = "speakers": "two loudspeakers, whose crosstalk is cancelled",
    }: Param::choice("output", "What plays the result; for speakers the crosstalk is cancelled")
        .label("Played on").options(&["Headphones", "Loudspeakers"]),
    ROOM: Param::float("room", [0.0, 1.0], 0.2, "The level of the room's reflections; 0 is dry").change(Change::Stepped)
        .label("Room").scale(Scale::Percent),
    CENTER_GAIN: Param::float("center-gain", [0.0, 4.0], 1.0, "Linear gain of the centre channel").change(Change::Stepped)
        .label("Centre level").scale(Scale::Gain),
    LFE_GAIN: Param::float("lfe-gain", [0.0, 4.0], 1.0, "Linear gain of the LFE channel").change(Change::Stepped)
        .label("Subwoofer level").scale(Scale::Gain),
    SPEAKER_ANGLE: Param::float("speaker-angle", [3.0, 45.0], 12.0, "How far each of the two loudspeakers is from straight ahead")
        .unit("deg")
        .change(Change::Stepped)
        .label("Loudspeaker angle"),
    SOFA: Param::file("sofa", &["*.sofa"], "A SOFA file of HRTFs; empty for the built-in head")
        .label("Head (SOFA file)").rare(),
    BRIR: Param::file("brir", &["*.wav", "*.sofa"], "A HeSuVi WAV file or a SOFA file with a measured room; empty for the built-in one")
        .label("Measured room"),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "virtualsurround",
    title: "Virtual surround",
    summary: "Plays 5.1 and 7.1 around the head, on headphones or two loudspeakers",
    params: PARAMS,
    outputs: Outputs::Layouts(|_| vec![Layout::STEREO]),
    applies: |settings, id| match id {
        FFT_SIZE | OVERLAP => false,
        OUTPUT | ROOM | SPEAKER_ANGLE | SOFA | LOW_FREQ | HIGH_FREQ if !settings.text(BRIR).is_empty() => {
            false
        }
        SPEAKER_ANGLE => settings.choice::<Output>() == Output::Speakers,
        _ => true,
    },
    check: |settings| Hrtf::load(settings.text(SOFA)).and(Brir::load(settings.text(BRIR))).map(drop),
    ..EffectInfo::DEFAULT
};
