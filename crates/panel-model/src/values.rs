//! Formats and parses a parameter's value in the window's units, such as dB and percent.

use stereofield_dsp::effects::voicelevel::MAX_TARGET_LUFS;
use stereofield_dsp::params::{Param, Scale};

use crate::text::{tr, tr_format};

/// Rounds to a number of decimals. Adding zero turns -0 into 0.
pub(crate) fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}

pub fn position(pan: f64) -> String {
    let percent = rounded(100.0 * pan.abs(), 1).to_string();
    match pan {
        _ if percent == "0" => tr("Centre"),
        ..0.0 => tr_format("{0}% left", &[&percent]),
        _ => tr_format("{0}% right", &[&percent]),
    }
}

fn decibels(gain: f64) -> String {
    match rounded(20.0 * gain.log10(), 1) {
        f64::NEG_INFINITY => tr("Off"),
        0.0 => "0 dB".to_owned(),
        level => format!("{level:+} dB"),
    }
}

pub fn format(param: &Param, value: f64) -> String {
    match (param.scale, param.unit) {
        (Scale::Percent, _) => format!("{}%", rounded(100.0 * value, 2)),
        (Scale::Gain, _) => decibels(value),
        (Scale::Boost, _) => decibels(1.0 + value),
        (Scale::Pan, _) => position(value),
        (_, "Hz") if value == 0.0 => tr("Off"),
        (_, "LUFS") if value > MAX_TARGET_LUFS => tr("Automatic"),
        (_, "") => value.to_string(),
        (_, "deg") => format!("{value}°"),
        (_, unit) => format!("{value} {unit}"),
    }
}

/// Converts a number in a lower-case unit, which may be empty. Returns `None` if the parameter does not have that unit.
fn from_unit(param: &Param, number: f64, unit: &str) -> Option<f64> {
    let bare = |text: &str| text.trim_matches(['%', ' ']).to_lowercase();
    let is_side = |pattern: String| number >= 0.0 && bare(&pattern).starts_with(&bare(unit));
    match (param.scale, unit) {
        (Scale::Percent | Scale::Pan, "" | "%") => param.convert(number, "%"),
        (Scale::Pan, _) if is_side(tr_format("{0}% left", &[""])) => param.convert(-number, "%"),
        (Scale::Pan, _) if is_side(tr_format("{0}% right", &[""])) => param.convert(number, "%"),
        (Scale::Gain | Scale::Boost, "") => param.convert(number, "db"),
        (Scale::Plain, "") => Some(number),
        _ => param.convert(number, unit),
    }
}

/// Parses what [`format()`] writes, with or without its unit. The error says which values are allowed.
pub fn parse(param: &Param, typed: &str) -> Result<f64, String> {
    let text = typed.trim().to_lowercase().replace(',', ".").replace('−', "-");
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !"+-.".contains(c)).unwrap_or(text.len()));
    let value = number.parse().ok().and_then(|number| from_unit(param, number, unit.trim()));
    let (min, max) = param.bounds();
    // These values may be shown as a word, or rounded to a number just outside the range.
    let special = [0.0, min, max].into_iter().find(|&value| format(param, value).to_lowercase() == text);
    special.or(value).filter(|&value| param.clamp(value) == value).ok_or_else(|| {
        tr_format(
            "{0} cannot be “{1}”. Enter a value from {2} to {3}.",
            &[&tr(param.label), typed, &format(param, min), &format(param, max)],
        )
    })
}

#[cfg(test)]
mod tests {
    use stereofield_dsp::effects::{self, panselect, stereoupmix};
    use stereofield_dsp::params::Kind;

    use super::*;
    use crate::taper::Taper;

    #[test]
    fn gains_are_in_decibels_and_positions_are_left_and_right() {
        let [pan, beta] = [panselect::PAN, panselect::BETA].map(|id| &panselect::INFO.params[id.0]);
        let gain = &stereoupmix::INFO.params[stereoupmix::CENTER_GAIN.0];
        for (param, value, text) in [
            (pan, -0.3, "30% left"),
            (pan, 0.0, "Centre"),
            (pan, 1.0, "100% right"),
            (beta, 9.0, "+20 dB"),
            (gain, 0.1, "-20 dB"),
            (gain, 0.0, "Off"),
        ] {
            assert_eq!((format(param, value).as_str(), parse(param, text)), (text, Ok(value)));
        }
        assert_eq!(parse(pan, "25 L"), Ok(-0.25));
        assert_eq!(
            parse(gain, "13").unwrap_err(),
            "Centre level cannot be “13”. Enter a value from Off to +12 dB."
        );
    }

    #[test]
    fn a_unit_that_the_setting_does_not_have_is_refused() {
        let param = |name| panselect::INFO.params.iter().find(|param| param.name == name).unwrap();
        assert_eq!(parse(param("high-freq"), "1,5 kHz"), Ok(1500.0));
        for (name, typed) in [
            ("pan", "30% lfet"),
            ("pan", "-30% left"),
            ("beta", "5%"),
            ("high-freq", "1e3"),
            ("delay", "1 s"),
            ("pan", ""),
        ] {
            assert!(parse(param(name), typed).is_err(), "{name}={typed}");
        }
    }

    #[test]
    fn whatever_is_shown_can_be_typed() {
        for param in effects::ALL.iter().flat_map(|effect| effect.params) {
            let Some(taper) = Taper::of(param) else { continue };
            for text in (0..=taper.notches() as u32).map(|notch| format(param, taper.value(notch.into()))) {
                assert_eq!(parse(param, &text).map(|value| format(param, value)), Ok(text));
            }
        }
    }

    #[test]
    fn every_setting_has_a_label_and_every_choice_its_words() {
        for param in effects::ALL.iter().flat_map(|effect| effect.params).filter(|param| !param.needs_bus) {
            assert!(param.label.starts_with(char::is_uppercase) && param.label.is_ascii(), "{}", param.name);
            let choices = if let Kind::Choice(names) = param.kind { names.len() } else { 0 };
            assert_eq!(param.options.len(), choices, "{}", param.name);
        }
    }
}
