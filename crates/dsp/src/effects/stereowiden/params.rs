//! The parameters of `stereowiden`.

use crate::params::{EffectInfo, Kind, Param, Scale, parameters};

parameters! {
    band_hz: [0.0, 0.0];
    RHO: Param::float("rho", [-1.0, 1.0], 0.5, "Above 0 widens, below 0 narrows")
        .label("Width").scale(Scale::Percent),
    METHOD as Method {
        Refined = "refined": "unmixes the sources that share a frequency, and moves each by itself",
        Published = "published": "moves each frequency as a whole, as the paper does",
    }: Param::choice("method", "Unmix overlapping sources, or follow the paper")
        .label("Method").options(&["Unmix sources", "As published"]).rare(),
    POST_MESSAGES: Param::switch("post-messages", "Post the pan histograms before and after").needs_bus(),
    INTERVAL: Param::new("interval", Kind::Nanoseconds, 1e8, "Time between messages").unit("ns").needs_bus(),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "stereowiden",
    title: "Stereo widener",
    summary: "Widens or narrows a mix and leaves its centre as it is",
    params: PARAMS,
    ..EffectInfo::DEFAULT
};
