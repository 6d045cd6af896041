//! Effects in a row, each with its settings.

use std::fmt;

use anyhow::{Context, Result, anyhow, bail, ensure};
use stereofield_dsp::effects::{binauralenhance, stereoupmix, virtualsurround};
use stereofield_dsp::params::{Id, PATH};
use stereofield_dsp::{EffectInfo, Settings, effects, nearest_name};

use crate::settings_file::same_name;
use crate::{presets, words};

/// Each effect adds its cost, and no use is known for more.
pub(crate) const MAX_EFFECTS: usize = 16;

/// An effect may come more than once. Its name then means the first, and `NAME:2` the second.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chain {
    stages: Vec<Settings>,
}

/// A chain as the answers to two questions.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parts {
    /// What is done with the sound.
    pub wish: Chain,
    /// The effects at the end, which fit the sound to what it is heard on.
    pub fitting: Chain,
}

/// Whether an effect is for certain loudspeakers or for headphones.
pub fn is_fitting(effect: &EffectInfo) -> bool {
    [&binauralenhance::INFO, &stereoupmix::INFO, &virtualsurround::INFO].contains(&effect)
}

impl Chain {
    /// Reads presets and effects, each followed by its settings: `mono2stereo width=0.3 wide rho=0.7`.
    /// Each of a command's arguments is one of those words, or several.
    pub fn parse<S: AsRef<str>>(arguments: impl IntoIterator<Item = S>) -> Result<Self> {
        let words = arguments.into_iter().map(|argument| words::of_argument(argument.as_ref()));
        Self::parse_with(&words.collect::<Result<Vec<_>>>()?.concat(), &presets::own())
    }

    /// For a library, which must not depend on the user's settings file.
    pub fn parse_built_in(text: &str) -> Result<Self> {
        Self::parse_with(&words::split(text)?, &Ok(Vec::new()))
    }

    fn parse_with(words: &[String], own: &Result<Vec<(String, Self)>>) -> Result<Self> {
        let mut chain = Self::default();
        words.iter().try_for_each(|word| chain.read_word(word, own))?;
        chain.check()?;
        Ok(chain)
    }

    /// A settings file that cannot be read matters only to a word that nothing else explains.
    fn read_word(&mut self, word: &str, own: &Result<Vec<(String, Self)>>) -> Result<()> {
        if word.contains('=') {
            return self.assign(word).map(drop);
        }
        // The user's come first, so that a later release's preset of the same name does not replace one.
        if let Some((_, preset)) = own.iter().flatten().find(|(name, _)| same_name(name, word)) {
            return preset.stages.iter().try_for_each(|stage| self.push_settings(stage.clone()));
        }
        if let Some(preset) = presets::all().find(|preset| preset.name.eq_ignore_ascii_case(word)) {
            return preset
                .chain
                .split_whitespace()
                .try_for_each(|word| self.read_word(word, &Ok(Vec::new())));
        }
        self.push(effects::find(word).map_err(|_| match own {
            Ok(own) => self.unknown(word, own),
            Err(error) => anyhow!("{}; your own presets cannot be read: {error:#}", self.unknown(word, &[])),
        })?)
    }

    fn push_settings(&mut self, settings: Settings) -> Result<()> {
        self.stages.push(settings);
        self.check_length()
    }

    /// A chain that has been put together from stages, or from two parts, may be too long.
    pub fn check_length(&self) -> Result<()> {
        ensure!(self.stages.len() <= MAX_EFFECTS, "a chain holds at most {MAX_EFFECTS} effects");
        Ok(())
    }

    fn unknown(&self, word: &str, own: &[(String, Self)]) -> anyhow::Error {
        let mut params = self.stages.last().into_iter().flat_map(|stage| stage.info().params);
        if let Some(param) = params.find(|param| param.name == word) {
            return anyhow!("write the setting as {word}=VALUE; it takes {}", param.expected());
        }
        let names = effects::ALL.iter().map(|info| info.name).chain(presets::all().map(|preset| preset.name));
        match nearest_name(
            word,
            names.map(|name| -> &str { name }).chain(own.iter().map(|(name, _)| &**name)),
        ) {
            Some(nearest) => anyhow!("there is no effect or preset \"{word}\"; did you mean \"{nearest}\"?"),
            None => anyhow!("there is no effect or preset \"{word}\"; `stereofield list` shows them"),
        }
    }

    pub fn from_stages(stages: Vec<Settings>) -> Self {
        Self { stages }
    }

    /// What addresses a stage: `azimuthmask`, or `azimuthmask:2` for the second of its kind.
    pub fn label(&self, index: usize) -> String {
        let info = self.stages[index].info();
        match self.stages[..index].iter().filter(|stage| stage.info() == info).count() {
            0 => info.name.to_owned(),
            earlier => format!("{}:{}", info.name, earlier + 1),
        }
    }

    /// The stage that a [label](Self::label) addresses.
    fn find(&self, label: &str) -> Result<usize> {
        let (name, number) = label.split_once(':').unwrap_or((label, "1"));
        let info = effects::find(name.trim())?;
        let mut instances = (0..self.stages.len()).filter(|&index| self.stages[index].info() == info);
        let found =
            number.trim().parse::<usize>().ok().and_then(|number| instances.nth(number.checked_sub(1)?));
        found.with_context(|| format!("{} is not in the chain \"{self}\"", label.trim()))
    }

    pub fn stages(&self) -> &[Settings] {
        &self.stages
    }

    pub fn is_empty(&self) -> bool {
        self.stages.is_empty()
    }

    pub fn has(&self, effect: &EffectInfo) -> bool {
        self.stages.iter().any(|stage| stage.info() == effect)
    }

    /// Whether it says what the sound is heard on, and nothing else.
    pub fn is_only_a_fitting(&self) -> bool {
        !self.is_empty() && self.stages.iter().all(|stage| is_fitting(stage.info()))
    }

    pub fn parts(&self) -> Parts {
        let end = self.stages.iter().rposition(|stage| !is_fitting(stage.info())).map_or(0, |last| last + 1);
        let (wish, fitting) = self.stages.split_at(end);
        Parts { wish: Self::from_stages(wish.into()), fitting: Self::from_stages(fitting.into()) }
    }

    /// This chain, followed by another.
    pub fn then(&self, next: &Self) -> Self {
        Self::from_stages([self.stages(), next.stages()].concat())
    }

    /// Appends an effect with its defaults.
    pub fn push(&mut self, info: &'static EffectInfo) -> Result<()> {
        self.push_settings(Settings::new(info))
    }

    /// Applies `LABEL.NAME=VALUE`, or `NAME=VALUE` to the last effect. Returns the stage and row it changed.
    pub fn assign(&mut self, word: &str) -> Result<(usize, Id)> {
        let (key, value) = word.split_once('=').with_context(|| format!("\"{word}\" is not NAME=VALUE"))?;
        let (index, name) = match key.split_once('.') {
            Some((effect, name)) => (self.find(effect)?, name),
            None if self.stages.is_empty() => bail!("\"{word}\" needs an effect before it"),
            None => (self.stages.len() - 1, key),
        };
        let stage = &mut self.stages[index];
        let id = stage.parse(name.trim(), value)?;
        let param = &stage.info().params[id.0];
        ensure!(!param.needs_bus, "{} applies only to the effect's own GStreamer element", param.name);
        Ok((index, id))
    }

    /// The same for a word that stands alone, which may leave its effect out only if there is no other.
    pub fn assign_named(&mut self, word: &str) -> Result<(usize, Id)> {
        let names_effect = word.split('=').next().is_some_and(|key| key.contains('.'));
        ensure!(names_effect || self.stages.len() == 1, "write \"{word}\" as EFFECT.NAME=VALUE");
        self.assign(word)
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
}

/// The names and values that differ from the defaults.
pub(crate) fn changes(stage: &Settings) -> impl Iterator<Item = (&'static str, String)> {
    let defaults = Settings::new(stage.info());
    let changed = stage.info().rows().filter(move |&(id, _)| stage.format(id) != defaults.format(id));
    changed.map(|(id, param)| (param.name, stage.format(id)))
}

impl fmt::Display for Chain {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let words = self.stages.iter().flat_map(|stage| {
            let settings = changes(stage).map(|(name, value)| words::assignment(name, &value));
            std::iter::once(stage.info().name.to_owned()).chain(settings)
        });
        formatter.write_str(&words.collect::<Vec<_>>().join(" "))
    }
}
