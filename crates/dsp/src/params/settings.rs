//! An effect's description, from which hosts make their properties, ports and help, and the values of its parameters.

use std::ops::RangeInclusive;

use super::key::{Key, Setting};
use super::param::{Alias, Change, Id, Kind, Param};
use super::table::Choice;
use crate::error::{Error, nearest_name};
use crate::layout::Layout;

/// The channels that an effect outputs.
#[derive(Clone, Copy, Debug)]
pub enum Outputs {
    /// The output has the layout of the input. The front pair is processed, and the other channels are delayed to
    /// match. The effects that find a voice also process the centre channel.
    FrontPair,
    /// The function returns the layouts that the effect offers with the given settings, the preferred one first.
    Layouts(fn(&Settings) -> Vec<Layout>),
}

/// Everything that a host needs in order to offer an effect.
#[derive(Debug)]
pub struct EffectInfo {
    /// The element name and the plugin label.
    pub name: &'static str,
    /// A short name for people.
    pub title: &'static str,
    /// What the effect does, in one line.
    pub summary: &'static str,
    /// The parameter table. An [`Id`] is an index into it.
    pub params: &'static [Param],
    /// Second names for some of the parameters.
    pub aliases: &'static [Alias],
    /// The read-only values that a running effect measures. See [`Processor::reading`](crate::Processor::reading).
    pub readings: &'static [Param],
    /// The numbers of input channels that the effect accepts.
    pub inputs: RangeInclusive<usize>,
    /// The channels that the effect outputs.
    pub outputs: Outputs,
    /// Implements [`Settings::applies`].
    pub(crate) applies: fn(&Settings, Id) -> bool,
    /// Implements [`Settings::check`].
    pub(crate) check: fn(&Settings) -> Result<(), Error>,
}

impl EffectInfo {
    /// The usual values of the fields after `params`.
    pub(crate) const DEFAULT: Self = Self {
        name: "",
        title: "",
        summary: "",
        params: &[],
        aliases: &[],
        readings: &[],
        inputs: 2..=8,
        outputs: Outputs::FrontPair,
        applies: |_, _| true,
        check: |_| Ok(()),
    };

    /// Returns each parameter with its index.
    pub fn rows(&self) -> impl Iterator<Item = (Id, &'static Param)> + use<> {
        self.params.iter().enumerate().map(|(index, param)| (Id(index), param))
    }
}

impl PartialEq for EffectInfo {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// A value for each parameter of one effect. A [`Processor`](crate::Processor) is built from them.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    info: &'static EffectInfo,
    numbers: Vec<f64>,
    texts: Vec<String>,
}

impl Settings {
    /// Returns the effect's default settings.
    pub fn new(info: &'static EffectInfo) -> Self {
        let text = |kind| if let Kind::Text { default } = kind { default.to_owned() } else { String::new() };
        Self {
            info,
            numbers: info.params.iter().map(|param| param.default).collect(),
            texts: info.params.iter().map(|param| text(param.kind)).collect(),
        }
    }

    /// Returns the effect that these settings are for.
    pub fn info(&self) -> &'static EffectInfo {
        self.info
    }

    /// Returns a parameter's number. A choice gives its index, and a switch 0 or 1.
    pub fn get(&self, id: Id) -> f64 {
        self.numbers[id.0]
    }

    pub(crate) fn choice<C: Choice>(&self) -> C {
        C::from_index(self.get(C::ID))
    }

    /// Stores the nearest allowed value, without allocating. It cannot tell if `id` belongs to another effect,
    /// whereas [`try_set`](Self::try_set) can.
    pub fn set(&mut self, id: Id, value: f64) {
        self.numbers[id.0] = self.info.params[id.0].clamp(value);
    }

    /// Stores a number, or says what is wrong with it and changes nothing. It allocates only for an error.
    ///
    /// ```
    /// use stereofield_dsp::{Settings, effects::{panselect, stereowiden}};
    ///
    /// let mut settings = Settings::new(&stereowiden::INFO);
    /// settings.try_set("rho", 0.4)?;
    /// assert!(settings.try_set(stereowiden::keys::RHO, 7.0).is_err());
    /// assert!(settings.try_set(panselect::keys::MODE, 1.0).is_err());
    /// # Ok::<(), stereofield_dsp::Error>(())
    /// ```
    pub fn try_set<'a>(&mut self, setting: impl Into<Setting<'a>>, value: f64) -> Result<(), Error> {
        let (id, value) = self.resolve(setting.into(), value)?;
        self.set(id, value);
        Ok(())
    }

    /// Finds the parameter, checks the value, and converts it if the name is an alias.
    fn resolve(&self, setting: Setting, value: f64) -> Result<(Id, f64), Error> {
        let (id, alias) = match setting {
            Setting::Name(name) => self.find(name)?,
            Setting::Key(Key { effect, id, .. }) if effect == self.info.name => (id, None),
            Setting::Key(Key { effect, name, .. }) => {
                return Err(Error::OtherEffect { setting: name, owner: effect, effect: self.info.name });
            }
        };
        let param = alias.map_or(&self.info.params[id.0], |alias| &alias.param);
        if matches!(param.kind, Kind::Text { .. }) || param.clamp(value) != value {
            return Err(param.invalid_value(&value.to_string()));
        }
        Ok((id, alias.map_or(value, |alias| (alias.to_target)(value))))
    }

    /// Works like [`resolve`](Self::resolve), but also rejects a change that a running effect cannot make.
    pub(crate) fn resolve_live(&self, setting: Setting, value: f64) -> Result<(Id, f64), Error> {
        let (id, value) = self.resolve(setting, value)?;
        let param = &self.info.params[id.0];
        if param.change == Change::Structural && value != self.get(id) {
            return Err(Error::Structural { setting: param.name });
        }
        Ok((id, value))
    }

    /// Finds a parameter or an alias by name. Letter case does not matter, and `_` may replace `-`.
    fn find(&self, name: &str) -> Result<(Id, Option<&'static Alias>), Error> {
        let canonical = |letter: u8| if letter == b'_' { b'-' } else { letter.to_ascii_lowercase() };
        let rows = self.info.rows().map(|(id, param)| (param.name, (id, None)));
        let all =
            rows.chain(self.info.aliases.iter().map(|alias| (alias.param.name, (alias.target, Some(alias)))));
        let mut matching = all.filter(|(own, _)| own.bytes().eq(name.trim().bytes().map(canonical)));
        matching.next().map(|(_, found)| found).ok_or_else(|| {
            let params = self.info.params.iter().chain(self.info.aliases.iter().map(|alias| &alias.param));
            let nearest = nearest_name(&name.trim().replace('_', "-"), params.map(|param| param.name));
            Error::UnknownSetting { effect: self.info.name, name: name.to_owned(), nearest }
        })
    }

    /// Returns the value of a text parameter, or an empty string for any other.
    pub fn text(&self, id: Id) -> &str {
        &self.texts[id.0]
    }

    /// Stores text without validating it. [`check`](Self::check) does that.
    pub fn set_text(&mut self, id: Id, text: &str) {
        text.clone_into(&mut self.texts[id.0]);
    }

    /// Sets a parameter from a name and a value as a user types them, and returns the parameter's index.
    pub fn parse(&mut self, name: &str, value: &str) -> Result<Id, Error> {
        let (id, alias) = self.find(name)?;
        if let Some(alias) = alias {
            self.set(id, (alias.to_target)(alias.param.parse(value)?));
            return Ok(id);
        }
        let param = &self.info.params[id.0];
        match param.kind {
            Kind::Text { .. } => self.set_text(id, value),
            _ => self.set(id, param.parse(value)?),
        }
        Ok(id)
    }

    /// Writes a value so that [`parse`](Self::parse) reads it back.
    pub fn format(&self, id: Id) -> String {
        match &self.info.params[id.0] {
            param if matches!(param.kind, Kind::Text { .. }) => self.text(id).to_owned(),
            param => param.format(self.get(id)),
        }
    }

    /// Checks the text parameters. This reads any files that they name.
    pub fn check(&self) -> Result<(), Error> {
        (self.info.check)(self)
    }

    /// Returns whether a parameter can change the sound, given the other values. A front end may hide one that cannot.
    pub fn applies(&self, id: Id) -> bool {
        (self.info.applies)(self, id)
    }

    /// Returns whether a processor built for `other` can take these values while it runs.
    pub fn same_structure(&self, other: &Self) -> bool {
        let same =
            |(id, param): (Id, &Param)| param.change != Change::Structural || self.get(id) == other.get(id);
        self.info == other.info && self.texts == other.texts && self.info.rows().all(same)
    }
}
