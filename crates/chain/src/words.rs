//! A chain's text as words. A value with spaces stands in quotes: `cinema sofa="my head.sofa"`.
//!
//! A quote counts only where it opens a word or a value, so `sofa=o'brien.sofa` needs none. Double quotes take JSON's
//! escapes, as in the settings file, and single ones take everything as it is.

use anyhow::{Context, Result, ensure};

const QUOTES: [char; 2] = ['"', '\''];

pub(crate) fn split(text: &str) -> Result<Vec<String>> {
    let (mut rest, mut words) = (text.trim_start(), Vec::new());
    while !rest.is_empty() {
        let plain = &rest[..rest.find(char::is_whitespace).unwrap_or(rest.len())];
        let name =
            if plain.starts_with(QUOTES) { "" } else { plain.find('=').map_or(plain, |at| &plain[..=at]) };
        let (word, after) = if plain[name.len()..].starts_with(QUOTES) {
            let (value, after) = quoted(&rest[name.len()..])
                .with_context(|| format!("{} is not properly quoted", rest.escape_debug()))?;
            ensure!(
                after.is_empty() || after.starts_with(char::is_whitespace),
                "a space must follow the closing quote in {}",
                rest.escape_debug()
            );
            (format!("{name}{value}"), after)
        } else {
            (plain.to_owned(), &rest[plain.len()..])
        };
        words.push(word);
        rest = after.trim_start();
    }
    Ok(words)
}

/// The text inside the quotes that `text` opens with, and what follows them.
fn quoted(text: &str) -> Option<(String, &str)> {
    if let Some(inside) = text.strip_prefix('\'') {
        return inside.split_once('\'').map(|(value, after)| (value.to_owned(), after));
    }
    let mut values = serde_json::Deserializer::from_str(text).into_iter();
    Some((values.next()?.ok()?, &text[values.byte_offset()..]))
}

/// The words in one of a command's arguments, which the shell has split already. It is one word, and its value may
/// hold spaces, unless it is a whole chain or its value is in quotes.
pub(crate) fn of_argument(argument: &str) -> Result<Vec<String>> {
    let (name, value) = argument.split_once('=').unwrap_or((argument, ""));
    if name.trim().contains(char::is_whitespace) {
        return split(argument);
    }
    let unquoted = value.starts_with(QUOTES).then(|| split(argument).ok()).flatten();
    Ok(unquoted.unwrap_or_else(|| vec![argument.to_owned()]))
}

/// `NAME=VALUE`, so that it reads back. A shell passes it on as one word too.
pub(crate) fn assignment(name: &str, value: &str) -> String {
    if value.chars().all(|c| c.is_alphanumeric() || "+,-./:=@_".contains(c)) {
        format!("{name}={value}")
    } else if value.contains(|c: char| c == '\'' || c.is_control())
        || !value.contains(['"', '\\', '$', '`', '!'])
    {
        format!("{name}={}", serde_json::Value::from(value))
    } else {
        format!("{name}='{value}'")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_count_where_they_open_a_word_or_a_value() {
        let words = split(r#" a  b="c d" e='f "g' 'h=i j' k=o'l m="n\"\u00e9" p= "#).unwrap();
        assert_eq!(words, ["a", "b=c d", "e=f \"g", "h=i j", "k=o'l", "m=n\"é", "p="]);
    }

    #[test]
    fn an_open_quote_and_text_after_a_closed_one_are_refused() {
        assert!([r#"a="b c"#, "a='b", r#"a="b"c"#, r#"a="\x""#].iter().all(|text| split(text).is_err()));
    }

    #[test]
    fn an_argument_may_hold_spaces_with_or_without_quotes() {
        for argument in ["sofa=my head", "sofa='my head'", "sofa=\"my head\""] {
            assert_eq!(of_argument(argument).unwrap(), ["sofa=my head"]);
        }
        assert_eq!(of_argument("sofa='twas mine").unwrap(), ["sofa='twas mine"]);
    }

    #[test]
    fn every_value_reads_back() {
        for value in ["", "-1,1", "a b", "'", "\"", "it's $5\\", "a\nb\t", "\u{a0}", "$HOME", "é=ü"] {
            assert_eq!(
                split(&format!("{} next", assignment("name", value))).unwrap(),
                [format!("name={value}"), "next".into()]
            );
        }
    }
}
