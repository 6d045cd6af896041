//! Effects in a row, each with its settings.

use std::fmt;

use anyhow::{Context, Result, anyhow, bail, ensure};
use stereofield_dsp::params::{Id, PATH};
use stereofield_dsp::{EffectInfo, Format, Outputs, Processor, Settings, effects, nearest_name};

use crate::presets;

/// Holds each effect at most once, so an effect's name is enough to address it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chain {
    stages: Vec<Settings>,
}

impl Chain {
    /// Reads presets and effects, each followed by its settings: `mono2stereo width=0.3 wide rho=0.7`.
    pub fn parse<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> Result<Self> {
        let mut chain = Self::default();
        words.into_iter().try_for_each(|word| chain.read_word(word.as_ref()))?;
        chain.check()?;
        Ok(chain)
    }

    fn read_word(&mut self, word: &str) -> Result<()> {
        // A whole chain in one pair of quotes. A value may hold spaces, but no name does.
        if word.split('=').next().is_some_and(|name| name.trim().contains(' ')) {
            return word.split_whitespace().try_for_each(|word| self.read_word(word));
        }
        if word.contains('=') {
            return self.assign(word).map(drop);
        }
        if let Some(preset) = presets::all().find(|preset| preset.name.eq_ignore_ascii_case(word)) {
            return preset.chain.split_whitespace().try_for_each(|word| self.read_word(word));
        }
        self.push(effects::find(word).map_err(|_| self.unknown(word))?)
    }

    fn unknown(&self, word: &str) -> anyhow::Error {
        let mut params = self.stages.last().into_iter().flat_map(|stage| stage.info().params);
        if let Some(param) = params.find(|param| param.name == word) {
            return anyhow!("write the setting as {word}=VALUE; it takes {}", param.expected());
        }
        let names = effects::ALL.iter().map(|info| info.name).chain(presets::all().map(|preset| preset.name));
        match nearest_name(word, names) {
            Some(nearest) => anyhow!("there is no effect or preset \"{word}\"; did you mean \"{nearest}\"?"),
            None => anyhow!("there is no effect or preset \"{word}\"; `stereofield list` shows them"),
        }
    }

    pub fn stages(&self) -> &[Settings] {
        &self.stages
    }

    /// Appends an effect with its defaults.
    pub fn push(&mut self, info: &'static EffectInfo) -> Result<()> {
        self.insert(self.stages.len(), info)
    }

    /// Puts an effect with its defaults before the stage at `index`.
    pub fn insert(&mut self, index: usize, info: &'static EffectInfo) -> Result<()> {
        ensure!(self.stage(info).is_none(), "{} is in the chain twice", info.name);
        self.stages.insert(index, Settings::new(info));
        Ok(())
    }

    pub fn remove(&mut self, info: &EffectInfo) -> Result<()> {
        self.stages.remove(self.position(info)?);
        Ok(())
    }

    pub fn stage(&self, info: &EffectInfo) -> Option<&Settings> {
        self.stages.iter().find(|stage| stage.info() == info)
    }

    /// Applies `EFFECT.NAME=VALUE`, or `NAME=VALUE` to the last effect. Returns the stage and row it changed.
    pub fn assign(&mut self, word: &str) -> Result<(usize, Id)> {
        let (key, value) = word.split_once('=').with_context(|| format!("\"{word}\" is not NAME=VALUE"))?;
        let (index, name) = match key.split_once('.') {
            Some((effect, name)) => (self.position(effects::find(effect.trim())?)?, name),
            None if self.stages.is_empty() => bail!("\"{word}\" needs an effect before it"),
            None => (self.stages.len() - 1, key),
        };
        let stage = &mut self.stages[index];
        let id = stage.parse(name.trim(), value)?;
        let param = &stage.info().params[id.0];
        ensure!(!param.needs_bus, "{} applies only inside a GStreamer pipeline", param.name);
        Ok((index, id))
    }

    fn position(&self, info: &EffectInfo) -> Result<usize> {
        let position = self.stages.iter().position(|stage| stage.info() == info);
        position.with_context(|| format!("{} is not in the chain \"{self}\"", info.name))
    }

    pub fn stages_mut(&mut self) -> &mut [Settings] {
        &mut self.stages
    }

    /// Finds what single values cannot show, such as a file that will not load.
    pub fn check(&self) -> Result<()> {
        ensure!(!self.stages.is_empty(), "the chain has no effect; `stereofield list` shows them");
        Ok(self.stages.iter().try_for_each(Settings::check)?)
    }

    /// Makes paths absolute, for a process that starts in another directory.
    pub fn anchor_paths(&mut self) -> Result<()> {
        for stage in &mut self.stages {
            for (id, param) in stage.info().rows() {
                if param.unit == PATH && std::path::Path::new(stage.text(id)).is_file() {
                    let path = std::path::absolute(stage.text(id))?;
                    stage.set_text(id, path.to_str().context("the current directory's name is not UTF-8")?);
                }
            }
        }
        Ok(())
    }

    /// The delay of the whole chain as plugins, in frames.
    pub fn latency(&self, rate: u32) -> Result<usize> {
        let latency = |stage: &Settings| {
            let outputs = match stage.info().outputs {
                Outputs::FrontPair => 2,
                Outputs::Layouts(layouts) => layouts(stage)[0].channels,
            };
            Ok(Processor::new(stage, Format { rate, inputs: 2, outputs })?.latency())
        };
        self.stages.iter().map(latency).sum()
    }
}

/// The names and values that differ from the defaults.
pub fn changes(stage: &Settings) -> impl Iterator<Item = (&'static str, String)> {
    let defaults = Settings::new(stage.info());
    let changed = stage.info().rows().filter(move |&(id, _)| stage.format(id) != defaults.format(id));
    changed.map(|(id, param)| (param.name, stage.format(id)))
}

impl fmt::Display for Chain {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let words = self.stages.iter().flat_map(|stage| {
            let settings = changes(stage).map(|(name, value)| format!("{name}={value}"));
            std::iter::once(stage.info().name.to_owned()).chain(settings)
        });
        formatter.write_str(&words.collect::<Vec<_>>().join(" "))
    }
}
