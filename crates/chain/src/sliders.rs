//! Reads and writes a preset's slider under the window's word for it, as in `karaoke strength=70%`.

use anyhow::{Context, Result, ensure};
use stereofield_dsp::Settings;
use stereofield_dsp::effects::panselect;
use stereofield_dsp::params::{Id, Param};

use crate::chain::Chain;
use crate::presets::{self, Preset, Range};

impl Preset {
    /// Returns the settings of the preset's last effect, which the slider controls.
    pub fn settings(&self) -> Settings {
        let chain = Chain::parse_built_in(self.chain).expect("the built-in presets are valid");
        chain.effects().last().expect("a chain has an effect").clone()
    }

    /// Returns whether the slider means the same for this effect as for the preset's own.
    pub(crate) fn fits(&self, effect: &Settings) -> bool {
        let own = self.settings();
        own.info() == effect.info()
            && (*own.info() != panselect::INFO || own.get(panselect::MODE) == effect.get(panselect::MODE))
    }

    /// Returns the parameter that the slider sets.
    pub fn slider_row(&self) -> (Id, &'static Param) {
        let mut rows = self.settings().info().rows();
        rows.find(|(_, param)| param.name == self.slider.param).expect("a slider names a parameter")
    }

    /// Returns the slider's position for an effect that it fits, and its unit.
    pub fn slider_reading(&self, effect: &Settings) -> (f64, &'static str) {
        let value = effect.get(self.slider_row().0);
        let (number, unit) = match self.slider.range {
            Range::InversePercent => (100.0 * (1.0 - value), "%"),
            Range::Gain { .. } if value > 0.0 => (20.0 * value.log10(), "dB"),
            Range::Percent | Range::Gain { .. } => (100.0 * value, "%"),
            Range::Decibels { .. } | Range::Lift { .. } => (value, "dB"),
        };
        ((100.0 * number).round() / 100.0 + 0.0, unit)
    }

    /// Writes the slider's position for an effect that it fits, such as `strength=70%`.
    pub fn slider_assignment(&self, effect: &Settings) -> String {
        let (number, unit) = self.slider_reading(effect);
        format!("{}={number}{unit}", self.slider.word)
    }
}

/// Sets the slider called `word`, and returns its parameter. Returns `None` if the word is not a slider's other name for a
/// parameter of this effect.
pub(crate) fn assign(effect: &mut Settings, word: &str, text: &str) -> Result<Option<Id>> {
    let word = word.replace('_', "-");
    let is_named = |preset: &&Preset| {
        preset.slider.word.eq_ignore_ascii_case(&word) && preset.slider.word != preset.slider.param
    };
    let Some(preset) = presets::ALL.iter().filter(is_named).find(|preset| preset.fits(effect)) else {
        return Ok(None);
    };
    let (id, param) = preset.slider_row();
    let mut param = *param;
    param.name = preset.slider.word;
    let value = match preset.slider.range {
        Range::InversePercent => (1e6 * (1.0 - param.parse(text)?)).round() / 1e6,
        // The window shows a gain in dB, so a bare number means that too.
        Range::Gain { max } => {
            let unit = if text.trim().parse::<f64>().is_ok() { "dB" } else { "" };
            let level = param.parse(&format!("{text}{unit}")).ok();
            level.with_context(|| {
                format!("{word} cannot be \"{text}\": it takes a level of up to {:.0}dB", 20.0 * max.log10())
            })?
        }
        _ => param.parse(text)?,
    };
    ensure!(param.clamp(value) == value, "{} cannot be {text}", preset.slider.word);
    effect.set(id, value);
    Ok(Some(id))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chain(text: &str) -> Chain {
        Chain::parse_built_in(text).unwrap()
    }

    #[test]
    fn the_windows_words_and_units_set_the_parameters() {
        for (typed, meant) in [
            ("karaoke strength=70%", "karaoke depth=0.7"),
            ("vocals Strength=70%", "vocals floor=0.3"),
            ("night strength=40%", "night strength=0.4"),
            ("wide width=0.8", "wide rho=0.8"),
            ("mono width=70%", "mono2stereo width=0.7 focus=voice focus-smoothing=1"),
            ("laptop spread=100%", "laptop center-width=0"),
            ("surround rear-level=-20", "surround surround-gain=0.1"),
            ("surround rear_level=-20dB", "surround surround-gain=0.1"),
            ("dialogue lift=12dB low-freq=1.5kHz", "dialogue lift=12 low-freq=1500"),
            ("dialogue beta=20dB pan=-30%", "dialogue beta=9 pan=-0.3"),
            ("keyshift semitones=+2 tape delay=0.1ms", "keyshift semitones=2 tape delay=0.1"),
            ("vocals karaoke wide karaoke.strength=50%", "vocals karaoke depth=0.5 wide"),
        ] {
            assert_eq!(chain(typed), chain(meant), "{typed}");
        }
    }

    #[test]
    fn a_wrong_word_unit_or_amount_is_refused_by_its_name() {
        for (typed, named) in [
            ("karaoke strength=70", "0% to 100%"),
            ("surround rear-level=13", "up to 12dB"),
            ("karaoke keyshift strength=70%", "write panselect.strength=70%"),
            ("wide width=3dB", "width"),
            ("dialogue strength=1", "strength"),
            ("dialogue lift=50%", "lift"),
            ("wide low-freq=5ms", "low-freq"),
            ("dialogue karaoke.strength=1", "karaoke is not in the chain"),
        ] {
            let error = Chain::parse_built_in(typed).unwrap_err().to_string();
            assert!(error.contains(named), "{typed}: {error}");
        }
    }

    #[test]
    fn every_slider_reads_what_it_writes() {
        for preset in presets::ALL {
            let typed = format!("{} {}", preset.name, preset.slider_assignment(&preset.settings()));
            assert_eq!(chain(&typed), chain(preset.name), "{typed}");
        }
    }
}
