//! Parses a chain: presets and effects, each followed by its settings, as in `mono2stereo width=0.3 wide rho=0.7`.

use std::fmt;

use anyhow::{Result, anyhow, bail};
use stereofield_dsp::{Error, Settings, effects, nearest_name};

use crate::chain::Chain;
use crate::{presets, words};

/// A preset as a name and a parsed chain. The user's own presets have only this form.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedChain {
    pub name: String,
    pub chain: Chain,
}

/// Compares the names of presets, devices or programs, in which letter case does not matter.
pub fn same_name(first: &str, second: &str) -> bool {
    first.to_lowercase() == second.to_lowercase()
}

impl Chain {
    /// Parses a command's arguments, each of which is one word of the chain or several.
    pub fn parse(
        arguments: impl IntoIterator<Item: AsRef<str>>,
        user_presets: &[NamedChain],
    ) -> Result<Self> {
        let mut words = Vec::new();
        for argument in arguments {
            words.extend(words::split_argument(argument.as_ref())?);
        }
        Self::parse_words(&words, user_presets)
    }

    /// Parses one piece of text, which can name only effects and built-in presets.
    pub fn parse_built_in(text: &str) -> Result<Self> {
        Self::parse_words(&words::split(text)?, &[])
    }

    fn parse_words(words: &[String], user_presets: &[NamedChain]) -> Result<Self> {
        let mut chain = Self::default();
        for word in words {
            chain.push_word(word, user_presets)?;
        }
        chain.check()?;
        Ok(chain)
    }

    fn push_word(&mut self, word: &str, user_presets: &[NamedChain]) -> Result<()> {
        if word.contains('=') {
            return self.assign(word).map(drop).map_err(|error| self.suggest_label(word, error));
        }
        // The user's presets come first, so that a later release's preset of the same name does not replace one.
        if let Some(preset) = user_presets.iter().find(|preset| same_name(&preset.name, word)) {
            return preset.chain.effects().iter().try_for_each(|effect| self.push(effect.clone()));
        }
        if let Some(preset) = presets::find(word) {
            return preset.chain.split_whitespace().try_for_each(|word| self.push_word(word, &[]));
        }
        match effects::find(word) {
            Ok(info) => self.push(Settings::new(info)),
            Err(_) => bail!(UnknownName(self.explain_unknown(word, user_presets))),
        }
    }

    /// Explains an unknown setting that an earlier effect of the chain has.
    fn suggest_label(&self, word: &str, error: anyhow::Error) -> anyhow::Error {
        let Some(Error::UnknownSetting { effect, name, .. }) = error.downcast_ref() else { return error };
        let mut labelled = (0..self.len()).rev().map(|index| format!("{}.{word}", self.label(index)));
        match labelled.find(|labelled| self.clone().assign(labelled).is_ok()) {
            Some(labelled) => {
                anyhow!("{effect} has no setting \"{name}\"; for the earlier effect, write {labelled}")
            }
            None => error,
        }
    }

    fn explain_unknown(&self, word: &str, user_presets: &[NamedChain]) -> String {
        let params = self.effects().last().map_or(&[][..], |effect| effect.info().params);
        if let Some(param) = params.iter().find(|param| param.name == word) {
            return format!("write the setting as {word}=VALUE; it takes {}", param.expected());
        }
        let mut names = Vec::from_iter(effects::ALL.iter().map(|info| info.name));
        names.extend(presets::ALL.iter().map(|preset| preset.name));
        names.extend(user_presets.iter().map(|preset| preset.name.as_str()));
        match nearest_name(word, names) {
            Some(nearest) => format!("there is no effect or preset \"{word}\"; did you mean \"{nearest}\"?"),
            None => format!("there is no effect or preset \"{word}\"; `stereofield list` shows them"),
        }
    }
}

/// The error for a word that names neither an effect nor a preset.
#[derive(Debug)]
pub struct UnknownName(String);

impl fmt::Display for UnknownName {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}
