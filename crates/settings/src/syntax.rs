//! One line of the settings file. Text that the syntax would change stands in double quotes, with JSON's escapes.

use anyhow::{Context, Result, bail};

pub(super) enum Statement<'a> {
    /// `[stereowiden]`, or `[device "name"]`.
    Section {
        kind: &'a str,
        name: Option<String>,
    },
    Assignment {
        name: &'a str,
        value: String,
    },
}

/// `None` for a line that is empty but for a comment.
pub(super) fn read(line: &str) -> Result<Option<Statement<'_>>> {
    let line = without_comment(line).trim();
    if line.is_empty() {
        return Ok(None);
    }
    if let Some(inside) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).map(str::trim) {
        let (kind, name) =
            inside.split_once(char::is_whitespace).map_or((inside, None), |(kind, name)| (kind, Some(name)));
        return Ok(Some(Statement::Section { kind, name: name.map(unquoted).transpose()? }));
    }
    let Some((name, value)) = line.split_once('=') else {
        bail!("{} is neither [effect] nor name = value", quoted(line))
    };
    Ok(Some(Statement::Assignment { name: name.trim(), value: unquoted(value)? }))
}

fn unquoted(text: &str) -> Result<String> {
    let text = text.trim();
    if text.starts_with('"') {
        return serde_json::from_str(text)
            .ok()
            .with_context(|| format!("{} is not properly quoted", text.escape_debug()));
    }
    // Word processors turn quotes into curly ones.
    let pairs = [('\'', '\''), ('“', '”'), ('‘', '’')];
    let inside = pairs.iter().find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close));
    Ok(inside.unwrap_or(text).to_owned())
}

pub(super) fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

pub(super) fn assignment(name: &str, value: &str) -> String {
    let needs_quotes =
        value.contains(|c: char| c.is_whitespace() || c.is_control() || "#\"'“‘\u{feff}".contains(c));
    format!("{name} = {}", if needs_quotes { quoted(value) } else { value.to_owned() })
}

pub(super) fn without_comment(line: &str) -> &str {
    let (mut quoted, mut escaped) = (false, false);
    for (position, character) in line.char_indices() {
        match character {
            '#' if !quoted => return &line[..position],
            '"' if !escaped => quoted = !quoted,
            _ => {}
        }
        escaped = character == '\\' && !escaped;
    }
    line
}

/// Turns `panselect:2.pan = 0` into `pan = 0`, since a label may mean another effect once they have been reordered.
pub(super) fn without_label(line: &str) -> &str {
    match line.split_once('.') {
        Some((label, rest)) if !label.contains(['=', '#']) => rest,
        _ => line,
    }
}
