//! Parameter tables: each effect's settings are declared once, and every host derives its own from them.

pub(crate) mod controls;
pub(crate) mod settings;

use crate::{EffectInfo, Error};

/// A row of an effect's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id(pub usize);

/// A row that knows its effect, so that `try_set` can refuse it for another. Each effect has them in its `keys`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key {
    effect: &'static EffectInfo,
    id: Id,
}

impl Key {
    pub(crate) const fn new(effect: &'static EffectInfo, id: Id) -> Self {
        Self { effect, id }
    }
}

/// How `try_set` is told which parameter to change. Both a `&str` and a [`Key`] turn into it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Setting<'a> {
    /// The name of a parameter or of an alias, such as `"rho"`.
    Name(&'a str),
    /// A key, such as `stereowiden::keys::RHO`.
    Key(Key),
}

impl<'a> From<&'a str> for Setting<'a> {
    fn from(name: &'a str) -> Self {
        Self::Name(name)
    }
}

impl From<Key> for Setting<'_> {
    fn from(key: Key) -> Self {
        Self::Key(key)
    }
}

/// The values that a parameter takes. All but text are held as `f64`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    /// Any number in a range.
    Float {
        /// The least value.
        min: f64,
        /// The greatest value.
        max: f64,
    },
    /// A whole number in a range.
    Integer {
        /// The least value.
        min: u32,
        /// The greatest value.
        max: u32,
    },
    /// One of a few whole numbers, listed in rising order.
    OneOf(&'static [u32]),
    /// A duration of at least one nanosecond.
    Nanoseconds,
    /// Held as 0 or 1.
    Bool,
    /// Held as the index of the name.
    Choice(&'static [&'static str]),
    /// Set with [`Settings::set_text`](crate::Settings::set_text).
    Text {
        /// The text that new settings have.
        default: &'static str,
    },
}

/// How a new value reaches a running effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// Glides there.
    Smoothed,
    /// Applies from the next hop; the effect fades the result itself.
    Stepped,
    /// Needs a new [`Processor`](crate::Processor).
    Structural,
}

/// How a front end shows a number to a listener. The value itself stays as the table gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// As it is, with its unit.
    Plain,
    /// With 1 as 100%.
    Percent,
    /// A linear gain, shown in dB.
    Gain,
    /// What is added to a linear gain of 1, shown in dB.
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
    /// What it does, in one line.
    pub help: &'static str,
    /// Empty for a plain number.
    pub unit: &'static str,
    /// The values that it takes.
    pub kind: Kind,
    /// The value that new settings have; unused for text.
    pub default: f64,
    /// How a new value reaches a running effect.
    pub change: Change,
    /// Means nothing without a message bus, so plugins and the panel leave it out.
    pub needs_bus: bool,
    /// The name in a listener's words.
    pub label: &'static str,
    /// The same for each value of a choice.
    pub options: &'static [&'static str],
    /// How a number is shown.
    pub scale: Scale,
    /// Seldom changed, so a front end may fold it away.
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
            scale: Scale::Plain,
            is_rare: false,
        }
    }

    pub(crate) const fn float(name: &'static str, range: [f64; 2], default: f64, help: &'static str) -> Self {
        Self::new(name, Kind::Float { min: range[0], max: range[1] }, default, help).change(Change::Smoothed)
    }

    /// The row of the table gives the names. The first is the default.
    pub(crate) const fn choice(name: &'static str, help: &'static str) -> Self {
        Self::new(name, Kind::Choice(&[]), 0.0, help)
    }

    pub(crate) const fn choices(self, names: &'static [&'static str]) -> Self {
        Self { kind: Kind::Choice(names), ..self }
    }

    /// For a choice whose default is not the first, as in `Focus::Energy as usize`, or a switch that is on.
    pub(crate) const fn default_index(self, choice: usize) -> Self {
        Self { default: choice as f64, ..self }
    }

    /// Off by default.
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

    /// The least and the greatest value.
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

    /// The nearest allowed value; the default for NaN.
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

    /// The allowed values in words.
    pub fn expected(&self) -> String {
        let (min, max) = self.bounds();
        match self.kind {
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

    /// Reads a value as a user types it, in any letter case.
    pub fn parse(&self, text: &str) -> Result<f64, Error> {
        let word = text.trim().to_lowercase();
        let value = match self.kind {
            Kind::Choice(names) => names.iter().position(|name| *name == word).map(|index| index as f64),
            Kind::Bool => match word.as_str() {
                "true" | "on" | "yes" | "1" => Some(1.0),
                "false" | "off" | "no" | "0" => Some(0.0),
                _ => None,
            },
            _ => word.parse().ok(),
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

/// In every effect, the row that fades to the unprocessed signal.
pub const BYPASS: Id = Id(0);
/// In every effect, the row that is the lower edge of the processed band.
pub const LOW_FREQ: Id = Id(1);
/// In every effect, the row that is the upper edge of the processed band.
pub const HIGH_FREQ: Id = Id(2);
/// In every effect, the row that trades delay for quality.
pub const LATENCY_MODE: Id = Id(3);
/// In every effect, the row that overrides the frame size.
pub const FFT_SIZE: Id = Id(4);
/// In every effect, the row that overrides the number of overlapping frames.
pub const OVERLAP: Id = Id(5);
/// In every effect, the row that keeps the output within full scale.
pub const LIMITER: Id = Id(6);
pub(crate) const COMMON_COUNT: usize = 7;

choice!(pub(crate) LatencyMode at LATENCY_MODE { Low = "low", Balanced = "balanced", Quality = "quality" });

/// The rows that open every table, with the effect's default band.
pub(crate) const fn common(band_hz: [f64; 2]) -> [Param; COMMON_COUNT] {
    // An edge cannot glide to 0, which means "none": `Band` fades its weights instead.
    const fn edge(name: &'static str, default: f64, help: &'static str) -> Param {
        Param::float(name, [0.0, 384_000.0], default, help).unit("Hz").change(Change::Stepped)
    }
    const fn expert(name: &'static str, values: &'static [u32], help: &'static str) -> Param {
        Param::new(name, Kind::OneOf(values), 0.0, help).change(Change::Structural)
    }
    [
        Param::switch("bypass", "Fade to the unprocessed signal, at the same latency").label("Bypass"),
        edge("low-freq", band_hz[0], "Lower edge of the processed band; 0 for none")
            .label("Lowest frequency")
            .rare(),
        edge("high-freq", band_hz[1], "Upper edge of the processed band; 0 for none")
            .label("Highest frequency")
            .rare(),
        Param::choice("latency-mode", "Trades delay for quality")
            .label("Delay")
            .options(&["Short", "Balanced", "Best quality"])
            .rare()
            .choices(LatencyMode::NAMES)
            .default_index(LatencyMode::Balanced as usize)
            .change(Change::Structural),
        expert("fft-size", &[0, 256, 512, 1024, 2048, 4096, 8192, 16384], "Frame size; 0 takes the mode's")
            .label("Frame size")
            .rare(),
        expert("overlap", &[0, 2, 4, 8], "Frames that overlap; 0 takes the mode's").label("Overlap").rare(),
        Param::switch("limiter", "Keep the output's true peaks within full scale")
            .default_index(1)
            .label("Prevent clipping")
            .rare(),
    ]
}

/// Declares an effect's table: `PARAMS`, with the common rows first, and for each row of its own an [`Id`] constant and
/// a [`Key`] in `keys`. Plugin ports follow this order, so new rows go last.
///
/// A row that reads `MODE as Mode { Add = "add", Remove = "remove" }: Param::choice(..)` also declares that enum, which
/// the effect gets from `controls.choice::<Mode>()`.
macro_rules! parameters {
    (band_hz: $band:expr; $($id:ident $(as $choice:ident { $($variant:ident = $name:literal),* $(,)? })?: $param:expr,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Row { $($id),* }
        $(
            #[doc = concat!("The row of `", stringify!($id), "` in [`INFO`].")]
            pub const $id: $crate::params::Id = $crate::params::Id($crate::params::COMMON_COUNT + Row::$id as usize);
            $($crate::params::choice!(pub(super) $choice at $id { $($variant = $name),* });)?
        )*
        const PARAMS: &[$crate::params::Param] = &{
            let [a, b, c, d, e, f, g] = $crate::params::common($band);
            [a, b, c, d, e, f, g, $($param $(.choices($choice::NAMES))?),*]
        };
        /// The effect's own parameters, for `try_set`.
        pub mod keys {
            $(
                #[doc = concat!("The key of [`", stringify!($id), "`](super::", stringify!($id), ").")]
                pub const $id: $crate::params::Key = $crate::params::Key::new(&super::INFO, super::$id);
            )*
        }
    };
}
pub(crate) use parameters;

/// An enum whose variants are the names of a choice parameter, in order.
pub(crate) trait Choice: Copy + 'static {
    const ID: Id;
    const ALL: &[Self];

    fn from_index(index: f64) -> Self {
        Self::ALL[(index as usize).min(Self::ALL.len() - 1)]
    }
}

macro_rules! choice {
    ($visibility:vis $choice:ident at $id:ident { $($variant:ident = $name:literal),* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $visibility enum $choice { $($variant),* }

        impl $choice {
            const NAMES: &[&str] = &[$($name),*];
        }

        impl $crate::params::Choice for $choice {
            const ID: $crate::params::Id = $id;
            const ALL: &[Self] = &[$(Self::$variant),*];
        }
    };
}
pub(crate) use choice;
