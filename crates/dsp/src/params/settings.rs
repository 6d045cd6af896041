//! The values of one effect's parameters.

use crate::params::{Change, Id, Kind};
use crate::{EffectInfo, Error, nearest_name};

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    info: &'static EffectInfo,
    numbers: Vec<f64>,
    texts: Vec<String>,
}

impl Settings {
    /// The effect's defaults.
    pub fn new(info: &'static EffectInfo) -> Self {
        let text = |kind| if let Kind::Text { default } = kind { default.to_owned() } else { String::new() };
        Self {
            info,
            numbers: info.params.iter().map(|param| param.default).collect(),
            texts: info.params.iter().map(|param| text(param.kind)).collect(),
        }
    }

    pub fn info(&self) -> &'static EffectInfo {
        self.info
    }

    pub fn get(&self, id: Id) -> f64 {
        self.numbers[id.0]
    }

    /// Stores the nearest allowed value. Does not allocate.
    pub fn set(&mut self, id: Id, value: f64) {
        self.numbers[id.0] = self.info.params[id.0].clamp(value);
    }

    pub fn text(&self, id: Id) -> &str {
        &self.texts[id.0]
    }

    pub fn set_text(&mut self, id: Id, text: &str) {
        text.clone_into(&mut self.texts[id.0]);
    }

    /// Sets a parameter from a name and a value as a user types them, and returns the row that changed.
    pub fn parse(&mut self, name: &str, value: &str) -> Result<Id, Error> {
        let info = self.info;
        let wanted = name.trim().to_lowercase().replace('_', "-");
        if let Some(alias) = info.aliases.iter().find(|alias| alias.param.name == wanted) {
            self.set(alias.target, (alias.to_target)(alias.param.parse(value)?));
            return Ok(alias.target);
        }
        let Some((id, param)) = info.rows().find(|(_, param)| param.name == wanted) else {
            let params = info.params.iter().chain(info.aliases.iter().map(|alias| &alias.param));
            let nearest = nearest_name(&wanted, params.map(|param| param.name));
            return Err(Error::UnknownSetting { effect: info.name, name: name.to_owned(), nearest });
        };
        match param.kind {
            Kind::Text { .. } => self.set_text(id, value),
            _ => self.set(id, param.parse(value)?),
        }
        Ok(id)
    }

    /// A value as [`parse`](Self::parse) reads it.
    pub fn format(&self, id: Id) -> String {
        match &self.info.params[id.0] {
            param if matches!(param.kind, Kind::Text { .. }) => self.text(id).to_owned(),
            param => param.format(self.get(id)),
        }
    }

    /// Finds what a range cannot: malformed text, or a file that will not load. May read files.
    pub fn check(&self) -> Result<(), Error> {
        (self.info.check)(self)
    }

    /// Whether a processor built for `other` can take these values while it runs.
    pub fn same_structure(&self, other: &Self) -> bool {
        let same = |(id, param): (Id, &crate::params::Param)| {
            param.change != Change::Structural || self.get(id) == other.get(id)
        };
        self.info == other.info && self.texts == other.texts && self.info.rows().all(same)
    }
}
