//! A chain: a sequence of effects, each with its settings.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use stereofield_dsp::effects::{self, binauralenhance, headphoneeq, panselect, stereoupmix, virtualsurround};
use stereofield_dsp::params::{BYPASS, Id};
use stereofield_dsp::{EffectInfo, Settings};

use crate::{presets, sliders, words};

/// The limit on a chain's length, which bounds its processing cost.
pub const MAX_EFFECTS: usize = 16;

/// Effects in the order in which the sound passes them. An effect may occur more than once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chain {
    effects: Vec<Settings>,
}

/// A chain, split where its output profile begins.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parts {
    /// The effects that suit any device.
    pub effects: Chain,
    /// The output profile: the effects at the end, which adapt the sound to headphones or to certain loudspeakers.
    pub profile: Chain,
}

/// Returns whether an effect can be part of an output profile.
pub fn is_profile_effect(effect: &EffectInfo) -> bool {
    [&binauralenhance::INFO, &stereoupmix::INFO, &virtualsurround::INFO, &headphoneeq::INFO].contains(&effect)
}

/// Returns whether an effect is a `panselect` that selects by the voice network, and not by position.
pub fn selects_a_voice(effect: &Settings) -> bool {
    *effect.info() == panselect::INFO && ["voice", "speech"].contains(&&*effect.format(panselect::METHOD))
}

impl Chain {
    /// Makes a chain without checking it. See [`check`](Self::check) and [`check_length`](Self::check_length).
    pub fn from_effects(effects: Vec<Settings>) -> Self {
        Self { effects }
    }

    pub fn effects(&self) -> &[Settings] {
        &self.effects
    }

    pub fn len(&self) -> usize {
        self.effects.len()
    }

    pub fn is_empty(&self) -> bool {
        self.effects.is_empty()
    }

    pub fn has(&self, info: &EffectInfo) -> bool {
        self.effects.iter().any(|effect| effect.info() == info)
    }

    /// Returns whether both chains hold the same effects in the same order, whatever their settings.
    pub fn has_same_effects(&self, other: &Self) -> bool {
        self.effects.iter().map(Settings::info).eq(other.effects.iter().map(Settings::info))
    }

    pub fn parts(&self) -> Parts {
        let last_effect = self.effects.iter().rposition(|effect| !is_profile_effect(effect.info()));
        let (effects, profile) = self.effects.split_at(last_effect.map_or(0, |last| last + 1));
        Parts { effects: Self::from_effects(effects.into()), profile: Self::from_effects(profile.into()) }
    }

    /// Returns this chain followed by `next`.
    pub fn then(&self, next: &Self) -> Self {
        Self::from_effects([self.effects(), next.effects()].concat())
    }

    /// Returns this chain with every effect bypassed, which keeps its latency.
    pub fn bypassed(mut self) -> Self {
        self.effects.iter_mut().for_each(|effect| effect.set(BYPASS, 1.0));
        self
    }

    /// Appends an effect, and fails if that makes the chain too long.
    pub fn push(&mut self, effect: Settings) -> Result<()> {
        self.effects.push(effect);
        self.check_length()
    }

    /// Returns the name that addresses effect `index`: `azimuthmask`, or `azimuthmask:2` for the second of its kind.
    pub fn label(&self, index: usize) -> String {
        let info = self.effects[index].info();
        match self.effects[..index].iter().filter(|effect| effect.info() == info).count() {
            0 => info.name.to_owned(),
            earlier => format!("{}:{}", info.name, earlier + 1),
        }
    }

    /// Returns the index of the effect that a [label](Self::label) addresses. A built-in preset's name is a label too.
    fn find(&self, label: &str) -> Result<usize> {
        let (name, number) = label.split_once(':').unwrap_or((label, "1"));
        let preset = presets::find(name.trim());
        let info =
            preset.map_or_else(|| effects::find(name.trim()), |preset| Ok(preset.settings().info()))?;
        let is_meant =
            |effect: &Settings| effect.info() == info && preset.is_none_or(|preset| preset.fits(effect));
        let mut instances = (0..self.len()).filter(|&index| is_meant(&self.effects[index]));
        let number = number.trim().parse::<usize>().ok();
        let found = number.and_then(|number| instances.nth(number.checked_sub(1)?));
        found.with_context(|| format!("{} is not in the chain \"{self}\"", label.trim()))
    }

    /// Applies `LABEL.NAME=VALUE`, or `NAME=VALUE` to the last effect. Returns the effect's index and the parameter.
    pub fn assign(&mut self, word: &str) -> Result<(usize, Id)> {
        let (key, value) = word.split_once('=').with_context(|| format!("\"{word}\" is not NAME=VALUE"))?;
        let (index, name) = match key.split_once('.') {
            Some((label, name)) => (self.find(label)?, name),
            None if self.is_empty() => bail!("\"{word}\" needs an effect before it"),
            None => (self.len() - 1, key),
        };
        let effect = &mut self.effects[index];
        let id = sliders::assign(effect, name.trim(), value)?
            .map_or_else(|| effect.parse(name.trim(), value), Ok)?;
        let param = &effect.info().params[id.0];
        ensure!(!param.needs_bus, "{} applies only to the effect's own GStreamer element", param.name);
        Ok((index, id))
    }

    /// Works like [`assign`](Self::assign), but requires the label unless the chain has only one effect.
    pub fn assign_named(&mut self, word: &str) -> Result<(usize, Id)> {
        let has_label = word.split('=').next().is_some_and(|key| key.contains('.'));
        ensure!(has_label || self.len() == 1, "write \"{word}\" as EFFECT.NAME=VALUE");
        self.assign(word)
    }

    /// Fails if the chain is empty, or if an effect rejects its settings, such as a file that does not load.
    pub fn check(&self) -> Result<()> {
        ensure!(!self.is_empty(), "the chain has no effect; `stereofield list` shows them");
        Ok(self.effects.iter().try_for_each(Settings::check)?)
    }

    pub fn check_length(&self) -> Result<()> {
        ensure!(self.len() <= MAX_EFFECTS, "a chain holds at most {MAX_EFFECTS} effects");
        Ok(())
    }
}

/// Returns the name and the value of each of an effect's settings that differs from its default.
pub fn changed_values(effect: &Settings) -> impl Iterator<Item = (&'static str, String)> {
    let defaults = Settings::new(effect.info());
    let changed = effect.info().rows().filter(move |&(id, _)| effect.format(id) != defaults.format(id));
    changed.map(|(id, param)| (param.name, effect.format(id)))
}

/// Writes text that parses to the same chain.
impl fmt::Display for Chain {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut words = Vec::new();
        for effect in &self.effects {
            words.push(effect.info().name.to_owned());
            words.extend(changed_values(effect).map(|(name, value)| words::assignment(name, &value)));
        }
        formatter.write_str(&words.join(" "))
    }
}
