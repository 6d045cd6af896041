//! The description of one parameter: its range, its default, and how its values are parsed and shown.

use crate::error::Error;

/// The index of a parameter in its effect's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id(pub usize);

/// The values that a parameter takes. All but text are stored as `f64`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    /// Any number in a range.
    Float {
        /// The minimum.
        min: f64,
        /// The maximum.
        max: f64,
    },
    /// A whole number in a range.
    Integer {
        /// The minimum.
        min: u32,
        /// The maximum.
        max: u32,
    },
    /// One of a few whole numbers, listed in rising order.
    OneOf(&'static [u32]),
    /// A duration of at least one nanosecond.
    Nanoseconds,
    /// A switch, stored as 0 or 1.
    Bool,
    /// One of several names, stored as its index.
    Choice(&'static [&'static str]),
    /// Text, which is set with [`Settings::set_text`](crate::Settings::set_text).
    Text {
        /// The text that new settings have.
        default: &'static str,
    },
}

/// How a new value reaches a running effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// The value is smoothed.
    Smoothed,
    /// The value applies from the next hop, and the effect crossfades the result itself.
    Stepped,
    /// The change needs a new [`Processor`](crate::Processor).
    Structural,
}

/// How a front end shows a number to a listener. The value itself stays as the table gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// The number itself, with its unit.
    Plain,
    /// A fraction, shown as a percentage.
    Percent,
    /// A linear gain, shown in dB.
    Gain,
    /// An amount that is added to a linear gain of 1. The sum is shown in dB.
    Boost,
    /// A position, shown as left and right.
    Pan,
}

/// The description of one parameter.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Param {
    /// The name of the property, the port and the setting.
    pub name: &'static str,
    /// A description in one line.
    pub help: &'static str,
    /// The unit, which is empty for a plain number.
    pub unit: &'static str,
    /// The values that it takes.
    pub kind: Kind,
    /// The default value. It is unused for text.
    pub default: f64,
    /// How a new value reaches a running effect.
    pub change: Change,
    /// Whether the parameter concerns only a message bus. The plugins and the panel leave such parameters out.
    pub needs_bus: bool,
    /// The name that a user interface shows.
    pub label: &'static str,
    /// The label of each value of a choice.
    pub options: &'static [&'static str],
    /// What each value of a choice does, as a phrase.
    pub option_help: &'static [&'static str],
    /// The patterns that the name of a file usually matches, such as `*.sofa`.
    pub file_patterns: &'static [&'static str],
    /// How a number is shown.
    pub scale: Scale,
    /// Whether the parameter is seldom changed, so that a front end may hide it at first.
    pub is_rare: bool,
}

/// A second name for a parameter, on another scale.
#[derive(Clone, Copy, Debug)]
pub struct Alias {
    /// The second name, with its own range.
    pub param: Param,
    /// The parameter that holds the value.
    pub target: Id,
    /// Converts a value of the alias to one of the target.
    pub to_target: fn(f64) -> f64,
    /// Converts the other way.
    pub from_target: fn(f64) -> f64,
}

impl Param {
    pub(crate) const fn new(name: &'static str, kind: Kind, default: f64, help: &'static str) -> Self {
        Self {
            name,
            help,
            unit: "",
            kind,
            default,
            change: Change::Stepped,
            needs_bus: false,
            label: name,
            options: &[],
            option_help: &[],
            file_patterns: &[],
            scale: Scale::Plain,
            is_rare: false,
        }
    }

    pub(crate) const fn float(name: &'static str, range: [f64; 2], default: f64, help: &'static str) -> Self {
        Self::new(name, Kind::Float { min: range[0], max: range[1] }, default, help).change(Change::Smoothed)
    }

    /// Makes a choice, whose names `parameters!` fills in. The first name is the default.
    pub(crate) const fn choice(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Kind::Choice(&[]), 0.0, help)
    }

    pub(crate) const fn choices(self, names: &'static [&'static str], help: &'static [&'static str]) -> Self {
        Self { kind: Kind::Choice(names), option_help: help, ..self }
    }

    /// Makes the path of a file, which is empty by default.
    pub(crate) const fn file(
        name: &'static str,
        patterns: &'static [&'static str],
        help: &'static str,
    ) -> Self {
        let text = Self::new(name, Kind::Text { default: "" }, 0.0, help);
        Self { unit: PATH, change: Change::Structural, file_patterns: patterns, ..text }
    }

    /// Sets the default of a choice, as in `Focus::Energy as usize`, or of a switch.
    pub(crate) const fn default_index(self, choice: usize) -> Self {
        Self { default: choice as f64, ..self }
    }

    /// Makes a switch that is off by default.
    pub(crate) const fn switch(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Kind::Bool, 0.0, help)
    }

    pub(crate) const fn unit(self, unit: &'static str) -> Self {
        Self { unit, ..self }
    }

    pub(crate) const fn change(self, change: Change) -> Self {
        Self { change, ..self }
    }

    pub(crate) const fn label(self, label: &'static str) -> Self {
        Self { label, ..self }
    }

    pub(crate) const fn options(self, options: &'static [&'static str]) -> Self {
        Self { options, ..self }
    }

    pub(crate) const fn scale(self, scale: Scale) -> Self {
        Self { scale, ..self }
    }

    pub(crate) const fn rare(self) -> Self {
        Self { is_rare: true, ..self }
    }

    pub(crate) const fn needs_bus(self) -> Self {
        Self { needs_bus: true, ..self }
    }

    /// Returns the minimum and the maximum.
    pub fn bounds(&self) -> (f64, f64) {
        match self.kind {
            Kind::Float { min, max } => (min, max),
            Kind::Integer { min, max } => (min.into(), max.into()),
            Kind::OneOf(values) => (values[0].into(), values[values.len() - 1].into()),
            Kind::Nanoseconds => (1.0, i64::MAX as f64),
            Kind::Bool => (0.0, 1.0),
            Kind::Choice(names) => (0.0, (names.len() - 1) as f64),
            Kind::Text { .. } => (0.0, 0.0),
        }
    }

    /// Returns the nearest allowed value, or the default for NaN.
    pub fn clamp(&self, value: f64) -> f64 {
        if value.is_nan() {
            return self.default;
        }
        let (min, max) = self.bounds();
        let value = value.clamp(min, max);
        match self.kind {
            Kind::Float { .. } => value,
            Kind::OneOf(values) => (values.iter().map(|&allowed| f64::from(allowed)))
                .min_by(|a, b| (a - value).abs().total_cmp(&(b - value).abs()))
                .unwrap_or(self.default),
            _ => value.round(),
        }
    }

    /// Describes the allowed values in words.
    pub fn expected(&self) -> String {
        let (min, max) = self.bounds();
        match self.kind {
            Kind::Float { .. } if self.scale == Scale::Percent => {
                format!("{min} to {max}, or {:.0}% to {:.0}%", 100.0 * min, 100.0 * max)
            }
            Kind::Float { .. } if matches!(self.scale, Scale::Gain | Scale::Boost) => {
                format!("{min} to {max}, or a level such as 3dB")
            }
            Kind::Float { .. } => format!("{min} to {max} {}", self.unit).trim_end().to_owned(),
            Kind::Integer { .. } => format!("a whole number from {min} to {max}"),
            Kind::OneOf(values) => values.iter().map(u32::to_string).collect::<Vec<_>>().join(", "),
            Kind::Nanoseconds => "a whole number of nanoseconds".to_owned(),
            Kind::Bool => "true, false".to_owned(),
            Kind::Choice(names) => names.join(", "),
            Kind::Text { .. } if self.unit == PATH => "a path".to_owned(),
            Kind::Text { .. } => "text".to_owned(),
        }
    }

    /// Converts a number in a lower-case unit to a value. Returns `None` if the parameter cannot be given in that unit.
    pub fn convert(&self, number: f64, unit: &str) -> Option<f64> {
        // Rounding makes 70% the very same number as 0.7.
        let rounded = |value: f64, scale: f64| (value * scale).round() / scale + 0.0;
        let gain = 10_f64.powf(number / 20.0);
        match (self.scale, self.unit, unit) {
            (Scale::Percent | Scale::Pan | Scale::Gain, _, "%") => Some(rounded(number / 100.0, 1e6)),
            (Scale::Gain, _, "db") => Some(rounded(gain, 1e5)),
            (Scale::Boost, _, "db") => Some(rounded(gain - 1.0, 1e5)),
            (Scale::Plain, "Hz", "k" | "khz") => Some(rounded(1000.0 * number, 1e6)),
            (Scale::Plain, "deg", "°") => Some(number),
            (Scale::Plain, own, _) if unit.eq_ignore_ascii_case(own) => Some(number),
            _ => None,
        }
    }

    /// Reads a value as a user types it, in any letter case. A number may have [a unit](Self::convert).
    pub fn parse(&self, text: &str) -> Result<f64, Error> {
        let word = text.trim().to_lowercase();
        let value = match self.kind {
            Kind::Choice(names) => names.iter().position(|name| *name == word).map(|index| index as f64),
            Kind::Bool => match word.as_str() {
                "true" | "on" | "yes" | "1" => Some(1.0),
                "false" | "off" | "no" | "0" => Some(0.0),
                _ => None,
            },
            _ => word.parse().ok().or_else(|| {
                let (number, unit) =
                    word.split_at(word.find(|c: char| !c.is_ascii_digit() && !"+-.".contains(c))?);
                self.convert(number.parse().ok()?, unit.trim())
            }),
        };
        value.filter(|&value| self.clamp(value) == value).ok_or_else(|| self.invalid_value(text))
    }

    /// Writes a value so that [`parse`](Self::parse) reads it back.
    pub fn format(&self, value: f64) -> String {
        match self.kind {
            Kind::Choice(names) => names[self.clamp(value) as usize].to_owned(),
            Kind::Bool => (value != 0.0).to_string(),
            _ => value.to_string(),
        }
    }

    pub(crate) fn invalid_value(&self, value: &str) -> Error {
        Error::Value { setting: self.name, value: value.to_owned(), expected: self.expected() }
    }
}

/// The [`unit`](Param::unit) of text that names a file.
pub const PATH: &str = "path";
