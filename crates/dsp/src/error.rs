//! The crate's error type, and the suggestions for misspelt names.

/// The reason why settings or a format were rejected. Every message can be shown to a user as it is.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No effect has this name.
    #[error("there is no effect \"{name}\"{}", suggest(*nearest))]
    UnknownEffect {
        /// The name as it was given.
        name: String,
        /// The name that was probably meant.
        nearest: Option<&'static str>,
    },
    /// The effect has no parameter of this name.
    #[error("{effect} has no setting \"{name}\"{}", suggest(*nearest))]
    UnknownSetting {
        /// The effect's name.
        effect: &'static str,
        /// The name as it was given.
        name: String,
        /// The name that was probably meant.
        nearest: Option<&'static str>,
    },
    /// The parameter does not take this value.
    #[error("{setting} cannot be \"{value}\": it takes {expected}")]
    Value {
        /// The parameter's name.
        setting: &'static str,
        /// The value as it was given.
        value: String,
        /// The allowed values, in words.
        expected: String,
    },
    /// The sample rate is outside [`RATES`](crate::RATES).
    #[error("a sample rate of {0} Hz is outside the supported 8000 to 768000 Hz")]
    Rate(u32),
    /// The effect does not offer these channel counts.
    #[error("{effect} cannot turn {inputs} channels into {outputs}")]
    Channels {
        /// The effect's name.
        effect: &'static str,
        /// The number of input channels.
        inputs: usize,
        /// The number of output channels.
        outputs: usize,
    },
    /// The effect changes the channel layout, and its input has no left and right channel to work from.
    #[error("{effect} needs a left and a right channel, and these are for other loudspeakers")]
    NoPair {
        /// The effect's name.
        effect: &'static str,
    },
    /// A chain was given no channels, or too many.
    #[error("there must be 1 to 64 channels, not {0}")]
    ChannelCount(usize),
    /// A chain's output would have to be remixed, but its channels have no positions.
    #[error("the chain gives {0} channels without positions, which no device has")]
    NoPositions(usize),
    /// A chain's output would have to be remixed to a layout without a front pair.
    #[error("{from} channels cannot be mixed to {to} that have no front pair")]
    NoFrontPair {
        /// The number of channels that the chain gives.
        from: usize,
        /// The number of channels that were asked for.
        to: usize,
    },
    /// A SOFA file cannot be read, or holds no usable HRTF.
    #[error("cannot use the SOFA file \"{path}\": {cause}")]
    Sofa {
        /// The path as it was given.
        path: String,
        /// What is wrong with the file.
        cause: String,
    },
    /// A file of a room or of an equaliser cannot be read, or holds nothing usable.
    #[error("cannot use the {kind} file \"{path}\": {cause}")]
    File {
        /// What the file should describe.
        kind: &'static str,
        /// The path as it was given.
        path: String,
        /// What is wrong with the file.
        cause: String,
    },
    /// The key belongs to another effect.
    #[error("{setting} is a setting of {owner}, not of {effect}")]
    OtherEffect {
        /// The parameter's name.
        setting: &'static str,
        /// The effect that the key belongs to.
        owner: &'static str,
        /// The effect that it was given to.
        effect: &'static str,
    },
    /// The parameter cannot change in a running processor.
    #[error("{setting} cannot change while the effect runs: build a new processor")]
    Structural {
        /// The parameter's name.
        setting: &'static str,
    },
}

fn suggest(nearest: Option<&str>) -> String {
    nearest.map(|name| format!("; did you mean \"{name}\"?")).unwrap_or_default()
}

/// Returns the candidate that is most similar to `typed`, if any is close.
pub fn nearest_name<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let similarity = |name: &str| {
        let is_substring = typed.len() > 2 && name.contains(&typed);
        let has_one_typo = typed.len() > 2 && strsim::osa_distance(&typed, name) == 1;
        strsim::jaro_winkler(&typed, name).max(if is_substring || has_one_typo { 0.8 } else { 0.0 })
    };
    let scored = candidates.into_iter().map(|name| (similarity(name), name));
    scored.filter(|(score, _)| *score > 0.7).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}
