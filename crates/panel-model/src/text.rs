//! Translates the window's texts, and adapts file names and the libraries' messages for display.

use std::path::Path;

use stereofield_desktop::printable;
use stereofield_dsp::effects;

const DOMAIN: &str = "stereofield";

/// Sets the folder of the translations. If that fails, the texts stay in English.
pub fn use_translations(folder: &Path) {
    let _ = gettextrs::bindtextdomain(DOMAIN, folder)
        .and_then(|_| gettextrs::bind_textdomain_codeset(DOMAIN, "UTF-8"));
}

/// Translates a text. `po/extract` finds the literals that are passed to this, [`tr_format`] and [`tr_noop`].
pub fn tr(text: &str) -> String {
    // The translation of an empty text is the catalogue's header.
    if text.is_empty() { String::new() } else { gettextrs::dgettext(DOMAIN, text) }
}

/// Translates a text, and substitutes the values for `{0}`, `{1}` and so on.
pub fn tr_format(text: &str, values: &[&str]) -> String {
    let text = tr(text);
    let mut pieces = text.split('{');
    let mut result = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        if let Some((number, after)) = piece.split_once('}')
            && let Some(value) = number.parse().ok().and_then(|number: usize| values.get(number))
        {
            result.extend([*value, after]);
        } else {
            result.extend(["{", piece]);
        }
    }
    result
}

/// Marks a literal for extraction, without translating it yet.
pub const fn tr_noop(text: &'static str) -> &'static str {
    text
}

pub fn file_name(path: &Path) -> String {
    printable(&path.file_name().unwrap_or(path.as_os_str()).to_string_lossy())
}

/// Capitalises the first letter, since the libraries' messages begin in lower case.
pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// Removes the number that follows the system's own words for an error, as in "(os error 2)".
pub fn without_error_numbers(text: &str) -> String {
    let mut pieces = text.split(" (os error ");
    let first = pieces.next();
    first
        .into_iter()
        .chain(pieces.map(|piece| piece.split_once(')').map_or(piece, |(_, after)| after)))
        .collect()
}

/// Capitalises a library's message, and replaces each effect's name in it by the title that the window uses.
pub fn for_display(text: &str) -> String {
    let title = |word: &str| match effects::ALL.iter().find(|effect| effect.name == word) {
        Some(effect) => tr_format("“{0}”", &[&tr(effect.title)]),
        None => word.to_owned(),
    };
    capitalised(&Vec::from_iter(text.split(' ').map(title)).join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_loses_its_number() {
        assert_eq!(
            without_error_numbers("a (1).flac: Not there (os error 2)\nb"),
            "a (1).flac: Not there\nb"
        );
    }

    #[test]
    fn a_name_that_looks_like_a_placeholder_stays_as_it_is() {
        let text = "{1} and {0} {x}";
        assert_eq!(tr_format(text, &["{1}", "{0}"]), "{0} and {1} {x}");
    }
}
