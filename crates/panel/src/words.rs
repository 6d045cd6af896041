//! Translation, and numbers in a listener's words.

use stereofield_dsp::params::{Param, Scale};

pub const DOMAIN: &str = "stereofield";

/// The text in the user's language. `po/extract` finds the literals that are given to this, [`fill`] and [`mark`].
pub fn tr(text: &str) -> String {
    // The translation of no text is the catalogue's header.
    if text.is_empty() { String::new() } else { gtk::glib::dgettext(Some(DOMAIN), text).into() }
}

/// Translates, and puts the values in the places `{0}`, `{1}` and so on.
pub fn fill(text: &str, values: &[&str]) -> String {
    let text = tr(text);
    let mut pieces = text.split('{');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |done, piece| {
        let filled = piece
            .split_once('}')
            .and_then(|(place, rest)| Some([*values.get(place.parse::<usize>().ok()?)?, rest]));
        done + &filled.unwrap_or(["{", piece]).concat()
    })
}

/// A literal that is translated later.
pub const fn mark(text: &'static str) -> &'static str {
    text
}

/// With at most so many decimals, and never as -0.
fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}

pub fn position(pan: f64) -> String {
    let percent = rounded(100.0 * pan.abs(), 1).to_string();
    match pan {
        _ if percent == "0" => tr("Centre"),
        ..0.0 => fill("{0}% left", &[&percent]),
        _ => fill("{0}% right", &[&percent]),
    }
}

fn decibels(gain: f64) -> String {
    match rounded(20.0 * gain.log10(), 1) {
        f64::NEG_INFINITY => tr("Off"),
        0.0 => "0 dB".to_owned(),
        level => format!("{level:+} dB"),
    }
}

pub fn show(param: &Param, value: f64) -> String {
    match (param.scale, param.unit) {
        (Scale::Percent, _) => format!("{}%", rounded(100.0 * value, 2)),
        (Scale::Gain, _) => decibels(value),
        (Scale::Boost, _) => decibels(1.0 + value),
        (Scale::Pan, _) => position(value),
        (_, "Hz") if value == 0.0 => tr("Off"),
        (_, "") => value.to_string(),
        (_, "deg") => format!("{value}°"),
        (_, unit) => format!("{value} {unit}"),
    }
}

/// Reads what [`show`] writes, with or without its unit. The refusal says what is allowed.
pub fn read(param: &Param, typed: &str) -> Result<f64, String> {
    let text = typed.trim().to_lowercase().replace(',', ".").replace('−', "-");
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !"+-.".contains(c)).unwrap_or(text.len()));
    let unit = unit.trim_start_matches(['%', ' ']);
    let is_left = !unit.is_empty()
        && fill("{0}% left", &[""]).to_lowercase().trim_start_matches(['%', ' ']).starts_with(unit);
    let gain = |level: f64| rounded(10_f64.powf(level / 20.0), 5);
    let value = number.parse::<f64>().ok().map(|number| match param.scale {
        Scale::Pan if is_left => rounded(-number / 100.0, 6),
        Scale::Percent | Scale::Pan => rounded(number / 100.0, 6),
        Scale::Gain => gain(number),
        Scale::Boost => rounded(gain(number) - 1.0, 5),
        _ if unit == "khz" => 1000.0 * number,
        _ => number,
    });
    let (min, max) = param.bounds();
    // These have names, or are rounded to a number just outside the range.
    let special = [0.0, min, max].into_iter().find(|&value| show(param, value).to_lowercase() == text);
    special.or(value).filter(|&value| param.clamp(value) == value).ok_or_else(|| {
        fill(
            "{0} cannot be “{1}”. Enter a value from {2} to {3}.",
            &[&tr(param.label), typed, &show(param, min), &show(param, max)],
        )
    })
}

#[cfg(test)]
mod tests {
    use stereofield_dsp::effects::{self, panselect, stereoupmix};
    use stereofield_dsp::params::Kind;

    use super::*;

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
            assert_eq!((show(param, value).as_str(), read(param, text)), (text, Ok(value)));
        }
        assert_eq!(read(pan, "25 L"), Ok(-0.25));
        assert_eq!(
            read(gain, "13").unwrap_err(),
            "Centre level cannot be “13”. Enter a value from Off to +12 dB."
        );
    }

    #[test]
    fn every_setting_has_a_label_and_every_choice_its_words() {
        for param in effects::ALL.iter().flat_map(|effect| effect.params).filter(|param| !param.needs_bus) {
            assert!(param.label.starts_with(char::is_uppercase) && param.label.is_ascii(), "{}", param.name);
            let choices = if let Kind::Choice(names) = param.kind { names.len() } else { 0 };
            assert_eq!(param.options.len(), choices, "{}", param.name);
        }
    }

    #[test]
    fn a_name_that_looks_like_a_place_stays_as_it_is() {
        let text = "{1} and {0} {x}";
        assert_eq!(fill(text, &["{1}", "{0}"]), "{0} and {1} {x}");
    }
}
