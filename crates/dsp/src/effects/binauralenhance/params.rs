//! The parameters of `binauralenhance`.

use crate::hrtf::Hrtf;
use crate::params::{Change, EffectInfo, Param, Scale, parameters};

const GAIN_RANGE: [f64; 2] = [0.0, 4.0];

/// Describes a parameter that shapes the filters. It is not smoothed, because the renderer crossfades the filters.
const fn geometry(name: &'static str, range: [f64; 2], default: f64, help: &'static str) -> Param {
    Param::float(name, range, default, help).change(Change::Stepped)
}

parameters! {
    band_hz: [0.0, 0.0];
    OUTPUT as Output {
        Speakers = "speakers": "two close loudspeakers, whose crosstalk is cancelled",
        Headphones = "headphones": "headphones, which get the sound of each direction at the ears",
        Stereo = "stereo": "plain stereo, to which only the gains apply",
    }: Param::choice("output", "What plays the result; stereo only remixes the layers")
        .label("Played on").options(&["Loudspeakers", "Headphones", "Plain stereo"]),
    CENTER_WIDTH: Param::float("center-width", [0.0, 1.0], 0.2, "The panning index at which the side layers begin")
        .label("Width of the centre").scale(Scale::Percent),
    HARMONIC_ANGLE: geometry("harmonic-angle", [0.0, 90.0], 60.0, "Direction of sustained side sound; 0 for the layer's own").unit("deg")
        .label("Direction of sustained sound"),
    PERCUSSIVE_ANGLE: geometry("percussive-angle", [0.0, 90.0], 50.0, "Direction of percussive side sound; 0 for the layer's own").unit("deg")
        .label("Direction of percussive sound"),
    LEFT_GAIN: Param::float("left-gain", GAIN_RANGE, 1.0, "Linear gain of the left layer")
        .label("Left level").scale(Scale::Gain).rare(),
    CENTER_GAIN: Param::float("center-gain", GAIN_RANGE, 1.0, "Linear gain of the centre layer")
        .label("Centre level").scale(Scale::Gain),
    RIGHT_GAIN: Param::float("right-gain", GAIN_RANGE, 1.0, "Linear gain of the right layer")
        .label("Right level").scale(Scale::Gain).rare(),
    HARMONIC_GAIN: Param::float("harmonic-gain", GAIN_RANGE, 1.0, "Linear gain of sustained sound")
        .label("Level of sustained sound").scale(Scale::Gain).rare(),
    PERCUSSIVE_GAIN: Param::float("percussive-gain", GAIN_RANGE, 1.0, "Linear gain of percussive sound")
        .label("Level of percussive sound").scale(Scale::Gain).rare(),
    CROSSTALK_CANCEL: geometry("crosstalk-cancel", [0.0, 1.0], 1.0, "Strength of the crosstalk cancellation; 0 is the paper's system")
        .label("Crosstalk cancellation").scale(Scale::Percent).rare(),
    SPEAKER_SPACING: geometry("speaker-spacing", [0.02, 2.0], 0.1, "Distance between the loudspeakers").unit("m")
        .label("Loudspeaker spacing"),
    LISTENER_DISTANCE: geometry("listener-distance", [0.1, 5.0], 0.5, "Distance from between the loudspeakers to the head").unit("m")
        .label("Listening distance"),
    SOFA: Param::file("sofa", &["*.sofa"], "A SOFA file of HRTFs; empty for the built-in head")
        .label("Head (SOFA file)").rare(),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "binauralenhance",
    title: "Binaural enhancer",
    summary: "Gives a wide image on headphones and on loudspeakers that stand close together",
    params: PARAMS,
    applies: |settings, id| match id {
        CROSSTALK_CANCEL => settings.choice::<Output>() == Output::Speakers,
        SPEAKER_SPACING | LISTENER_DISTANCE => {
            settings.applies(CROSSTALK_CANCEL) && settings.get(CROSSTALK_CANCEL) > 0.0
        }
        HARMONIC_ANGLE | PERCUSSIVE_ANGLE | SOFA => settings.choice::<Output>() != Output::Stereo,
        _ => true,
    },
    check: |settings| Hrtf::load(settings.text(SOFA)).map(drop),
    ..EffectInfo::DEFAULT
};
