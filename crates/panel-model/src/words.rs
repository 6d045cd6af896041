//! Translation, and other programs' texts made fit for the window.

use std::path::Path;

use stereofield_desktop::printable;
use stereofield_dsp::effects;

const DOMAIN: &str = "stereofield";

/// Says where the translations are. If that fails, the texts stay in English.
pub fn use_translations(folder: &Path) {
    let _ = gettextrs::bindtextdomain(DOMAIN, folder)
        .and_then(|_| gettextrs::bind_textdomain_codeset(DOMAIN, "UTF-8"));
}

/// The text in the user's language. `po/extract` finds the literals that are given to this, [`fill`] and [`mark`].
pub fn tr(text: &str) -> String {
    // The translation of no text is the catalogue's header.
    if text.is_empty() { String::new() } else { gettextrs::dgettext(DOMAIN, text) }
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

pub fn file_name(path: &Path) -> String {
    printable(&path.file_name().unwrap_or(path.as_os_str()).to_string_lossy())
}

/// The libraries' messages begin in lower case.
pub fn sentence(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// Calls each effect in a library's message what the window calls it.
pub fn with_titles(text: &str) -> String {
    let title = |word: &str| match effects::ALL.iter().find(|effect| effect.name == word) {
        Some(effect) => fill("“{0}”", &[&tr(effect.title)]),
        None => word.to_owned(),
    };
    Vec::from_iter(text.split(' ').map(title)).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_looks_like_a_place_stays_as_it_is() {
        let text = "{1} and {0} {x}";
        assert_eq!(fill(text, &["{1}", "{0}"]), "{0} and {1} {x}");
    }
}
