//! The parameters of `mono2stereo`.

use std::convert::identity;

use crate::layout::Layout;
use crate::params::{Alias, Change, EffectInfo, Kind, Outputs, Param, Scale, Settings, parameters};

parameters! {
    band_hz: [300.0, 16_000.0];
    WIDTH: Param::float("width", [0.0, 1.0], 0.4, "From mono at 0 to uncorrelated channels at 1")
        .label("Width").scale(Scale::Percent),
    SIGMA: Param::float("sigma", [0.0, 100.0], 25.0, "Standard deviation of the noise that pans the frequencies")
        .label("Scatter").rare(),
    // Plugin ports are 32-bit floats, which hold whole numbers up to here.
    SEED: Param::new("seed", Kind::Integer { min: 0, max: (1 << 24) - 1 }, 0.0, "Chooses the pattern of positions")
        .label("Pattern").rare(),
    FOCUS as Feature {
        None = "none": "spreads all sound alike",
        Energy = "energy": "keeps the loudest frequencies in the centre",
        Tonalness = "tonalness": "keeps steady tones in the centre",
        Voice = "voice": "keeps singing and speech in the centre",
    }: Param::choice("focus", "What is kept in the centre").default_index(Feature::Energy as usize)
        .label("Keep in the centre").options(&["Nothing", "Loud sound", "Tones", "The voice"]),
    FOCUS_SMOOTHING: Param::float("focus-smoothing", [0.01, 1.0], 0.7, "How fast the focus follows; 1 is at once")
        .label("Speed of the focus").scale(Scale::Percent).rare(),
    DOMAIN as Domain {
        Frequency = "frequency": "filters by fast convolution",
        Time = "time": "filters sample by sample, which is slower and has no focus",
    }: Param::choice("domain", "Fast convolution, or a plain FIR without focus")
        .change(Change::Structural)
        .label("Filter").options(&["Fast convolution", "Plain FIR"]).rare(),
    DOWNMIX as Downmix {
        Average = "average": "(L+R)/2 is the input, and each channel keeps its level",
        Sum = "sum": "L+R is the input, and each channel is 6 dB quieter",
    }: Param::choice("downmix", "Whether (L+R)/2 or L+R gives the input back")
        .label("Folds back as").options(&["Average", "Sum"]).rare(),
    STEREO_INPUT as StereoInput {
        Auto = "auto": "widens mono, also from one channel or an analogue transfer, and passes stereo",
        Downmix = "downmix": "mixes any input down to mono, and widens that",
        Pass = "pass": "passes two channels unchanged",
    }: Param::choice("stereo-input", "Widen two channels while they hold mono, always, or never")
        .label("Widen two channels").options(&["If they are mono", "Always", "Never"]),
    METHOD as Method {
        Causal = "causal": "delays each frequency a little, so that nothing rings before an attack",
        Published = "published": "pans each frequency with the paper's linear-phase filter",
    }: Param::choice("method", "How the side signal is made").change(Change::Structural)
        .label("Method").options(&["Without ringing", "As published"]).rare(),
}

/// Returns the domain in which the filter runs. Only the published method has a choice.
pub(super) fn domain(settings: &Settings) -> Domain {
    if settings.choice::<Method>() == Method::Published { settings.choice() } else { Domain::Frequency }
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "mono2stereo",
    title: "Mono to stereo",
    summary: "Makes stereo from mono that folds back exactly",
    params: PARAMS,
    aliases: &[Alias {
        param: Param::float("w", [0.0, 1.0], 0.4, "The same setting as width, by the paper's name"),
        target: WIDTH,
        to_target: identity,
        from_target: identity,
    }],
    inputs: 1..=2,
    outputs: Outputs::Layouts(|_| vec![Layout::STEREO]),
    applies: |settings, id| match id {
        DOMAIN => settings.choice::<Method>() == Method::Published,
        FOCUS => domain(settings) == Domain::Frequency,
        FOCUS_SMOOTHING => settings.applies(FOCUS) && settings.choice::<Feature>() != Feature::None,
        _ => true,
    },
    ..EffectInfo::DEFAULT
};
