//! Splits a chain's text into words, and quotes values that need it: `cinema sofa="my head.sofa"`.
//!
//! A quote counts only where it opens a word or a value, so `sofa=o'brien.sofa` needs none. Double quotes take JSON's
//! escapes, as in the settings file, and single quotes take their contents literally.

use anyhow::{Context, Result, ensure};

const QUOTES: [char; 2] = ['"', '\''];

/// Splits text at the whitespace outside quotes, and removes the quotes.
pub(crate) fn split(text: &str) -> Result<Vec<String>> {
    let mut words = Vec::new();
    let mut remaining = text.trim_start();
    while !remaining.is_empty() {
        let (word, after) = first_word(remaining)?;
        words.push(word);
        remaining = after.trim_start();
    }
    Ok(words)
}

/// Returns the word that `text` starts with, and the text after it.
fn first_word(text: &str) -> Result<(String, &str)> {
    let (bare, after) = text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()));
    let value_start = if bare.starts_with(QUOTES) { 0 } else { bare.find('=').map_or(0, |at| at + 1) };
    let (name, value) = text.split_at(value_start);
    if !value.starts_with(QUOTES) {
        return Ok((bare.to_owned(), after));
    }
    let (value, after) =
        unquote(value).with_context(|| format!("{} is not properly quoted", text.escape_debug()))?;
    ensure!(
        after.is_empty() || after.starts_with(char::is_whitespace),
        "a space must follow the closing quote in {}",
        text.escape_debug()
    );
    Ok((format!("{name}{value}"), after))
}

/// Returns the contents of the quotes that `text` starts with, and the text after them.
fn unquote(text: &str) -> Option<(String, &str)> {
    if let Some(inside) = text.strip_prefix('\'') {
        return inside.split_once('\'').map(|(value, after)| (value.to_owned(), after));
    }
    let mut values = serde_json::Deserializer::from_str(text).into_iter();
    let value = values.next()?.ok()?;
    Some((value, &text[values.byte_offset()..]))
}

/// Returns the words in a command-line argument. The shell has removed its own quotes, so `sofa=my head.sofa` is one
/// word. An argument that holds a whole chain, or whose value is still in quotes, is [`split`].
pub(crate) fn split_argument(argument: &str) -> Result<Vec<String>> {
    let (name, value) = argument.split_once('=').unwrap_or((argument, ""));
    if name.trim().contains(char::is_whitespace) {
        return split(argument);
    }
    if value.starts_with(QUOTES)
        && let Ok(words) = split(argument)
    {
        return Ok(words);
    }
    Ok(vec![argument.to_owned()])
}

/// Formats `NAME=VALUE`, quoted so that both [`split`] and a shell read it as one word.
pub(crate) fn assignment(name: &str, value: &str) -> String {
    let is_plain = value.chars().all(|c| c.is_alphanumeric() || "+,-./:=@_".contains(c));
    let shell_would_expand = value.contains(['"', '\\', '$', '`', '!']);
    let fits_single_quotes = !value.contains(|c: char| c == '\'' || c.is_control());
    if is_plain {
        format!("{name}={value}")
    } else if shell_would_expand && fits_single_quotes {
        format!("{name}='{value}'")
    } else {
        format!("{name}={}", serde_json::Value::from(value))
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
            assert_eq!(split_argument(argument).unwrap(), ["sofa=my head"]);
        }
        assert_eq!(split_argument("sofa='twas mine").unwrap(), ["sofa='twas mine"]);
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
