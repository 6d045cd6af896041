//! One effect's property values. The streaming thread reads the numbers without a lock.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use gst::glib;
use gst::prelude::*;
use parking_lot::Mutex;
use stereofield_dsp::params::{Change, Id, Kind};
use stereofield_dsp::{EffectInfo, Error, Settings};

use super::properties::{to_number, to_value};

/// The consequences of writing a property.
#[derive(Default)]
pub struct Written {
    /// Whether the change needs a new pipeline.
    pub is_structural: bool,
    /// The other property that shows the same setting on another scale.
    pub alias: Option<&'static str>,
}

pub struct Values {
    pub info: &'static EffectInfo,
    numbers: Vec<AtomicU64>,
    texts: Mutex<Settings>,
    readings: Vec<AtomicU64>,
}

impl Values {
    pub fn new(settings: &Settings) -> Self {
        let info = settings.info();
        let numbers = info.rows().map(|(id, _)| AtomicU64::new(settings.get(id).to_bits())).collect();
        let readings = info.readings.iter().map(|_| AtomicU64::default()).collect();
        Self { info, numbers, texts: Mutex::new(settings.clone()), readings }
    }

    /// Replaces all values with those of `settings`, which must be for the same effect.
    pub fn assign(&self, settings: &Settings) {
        self.texts.lock().clone_from(settings);
        for (id, _) in self.info.rows() {
            self.swap(id, settings.get(id));
        }
    }

    fn get(&self, id: Id) -> f64 {
        f64::from_bits(self.numbers[id.0].load(Relaxed))
    }

    fn swap(&self, id: Id, number: f64) -> f64 {
        f64::from_bits(self.numbers[id.0].swap(number.to_bits(), Relaxed))
    }

    pub fn numbers(&self) -> impl Iterator<Item = (Id, f64)> {
        self.info.rows().map(|(id, _)| (id, self.get(id)))
    }

    pub fn settings(&self) -> Settings {
        let mut settings = self.texts.lock().clone();
        for (id, number) in self.numbers() {
            settings.set(id, number);
        }
        settings
    }

    /// Stores the effect's readings, and returns the names of those that have changed.
    pub fn update_readings(&self, reading: impl Fn(usize) -> f64) -> Vec<&'static str> {
        let mut changed = Vec::new();
        for (index, (stored, param)) in self.readings.iter().zip(self.info.readings).enumerate() {
            let bits = reading(index).to_bits();
            if stored.swap(bits, Relaxed) != bits {
                changed.push(param.name);
            }
        }
        changed
    }

    /// Refuses values that GObject's ranges allow but the effect does not, such as an `fft-size` of 1000.
    pub fn check(&self) -> Result<(), Error> {
        for (id, param) in self.info.rows().filter(|(_, param)| matches!(param.kind, Kind::OneOf(_))) {
            param.parse(&self.get(id).to_string())?;
        }
        self.settings().check()
    }

    pub fn write(&self, name: &str, value: &glib::Value) -> Written {
        let aliases = self.info.aliases;
        let number = to_number(value);
        if let (Some(alias), Some(number)) = (aliases.iter().find(|alias| alias.param.name == name), number) {
            self.swap(alias.target, (alias.to_target)(number));
            return Written { alias: Some(self.info.params[alias.target.0].name), ..Written::default() };
        }
        let Some((id, param)) = self.info.rows().find(|(_, param)| param.name == name) else {
            return Written::default();
        };
        let changed = match number {
            Some(number) => self.swap(id, number) != number,
            None => {
                self.texts
                    .lock()
                    .set_text(id, value.get::<Option<&str>>().ok().flatten().unwrap_or_default());
                true
            }
        };
        Written {
            is_structural: changed && param.change == Change::Structural,
            alias: aliases.iter().find(|alias| alias.target == id).map(|alias| alias.param.name),
        }
    }

    pub fn read(&self, spec: &glib::ParamSpec) -> glib::Value {
        if let Some(alias) = self.info.aliases.iter().find(|alias| alias.param.name == spec.name()) {
            return (alias.from_target)(self.get(alias.target)).to_value();
        }
        if let Some(index) = self.info.readings.iter().position(|reading| reading.name == spec.name()) {
            return to_value(f64::from_bits(self.readings[index].load(Relaxed)), spec);
        }
        match self.info.rows().find(|(_, param)| param.name == spec.name()) {
            Some((id, param)) if matches!(param.kind, Kind::Text { .. }) => {
                self.texts.lock().text(id).to_value()
            }
            Some((id, _)) => to_value(self.get(id), spec),
            None => spec.default_value().clone(),
        }
    }
}
