//! Why settings or a format were refused.

/// Every message names its cause and can be shown to a user as it is.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("there is no effect \"{name}\"{}", suggest(*nearest))]
    UnknownEffect { name: String, nearest: Option<&'static str> },
    #[error("{effect} has no setting \"{name}\"{}", suggest(*nearest))]
    UnknownSetting { effect: &'static str, name: String, nearest: Option<&'static str> },
    #[error("{setting} cannot be \"{value}\": it takes {expected}")]
    Value { setting: &'static str, value: String, expected: String },
    #[error("a sample rate of {0} Hz is outside the supported 8000 to 768000 Hz")]
    Rate(u32),
    #[error("{effect} cannot turn {inputs} channels into {outputs}")]
    Channels { effect: &'static str, inputs: usize, outputs: usize },
    #[error("cannot use the SOFA file \"{path}\": {cause}")]
    Sofa { path: String, cause: String },
}

fn suggest(nearest: Option<&str>) -> String {
    nearest.map(|name| format!("; did you mean \"{name}\"?")).unwrap_or_default()
}

/// The candidate that `typed` most likely stands for, if any is close.
pub fn nearest_name<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let likeness = |name: &str| {
        let contained = typed.len() > 2 && name.contains(&typed);
        let one_slip = typed.len() > 2 && strsim::osa_distance(&typed, name) == 1;
        strsim::jaro_winkler(&typed, name).max(if contained || one_slip { 0.8 } else { 0.0 })
    };
    let scored = candidates.into_iter().map(|name| (likeness(name), name));
    scored.filter(|(score, _)| *score > 0.7).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}
