//! The syntax of one line of the settings file. Text with special characters stands in double quotes, with JSON's escapes.

use anyhow::{Context, Result, bail};

pub(crate) enum Statement<'a> {
    /// A line such as `[stereowiden]` or `[device "name"]`.
    Header { kind: &'a str, name: Option<String> },
    /// A line such as `rho = 0.5`.
    Assignment { name: &'a str, value: String },
}

/// Returns `None` for a line that is blank or only a comment.
pub(crate) fn parse_line(line: &str) -> Result<Option<Statement<'_>>> {
    let line = without_comment(line).trim();
    if line.is_empty() {
        return Ok(None);
    }
    if let Some(inside) = line.strip_prefix('[').and_then(|line| line.strip_suffix(']')).map(str::trim) {
        return Ok(Some(match inside.split_once(char::is_whitespace) {
            Some((kind, name)) => Statement::Header { kind, name: Some(unquoted(name)?) },
            None => Statement::Header { kind: inside, name: None },
        }));
    }
    let Some((name, value)) = line.split_once('=') else {
        bail!("{} is neither [effect] nor name = value", quoted(line))
    };
    Ok(Some(Statement::Assignment { name: name.trim(), value: unquoted(value)? }))
}

fn unquoted(text: &str) -> Result<String> {
    let text = text.trim();
    if text.starts_with('"') {
        let value = serde_json::from_str(text).ok();
        return value.with_context(|| format!("{} is not properly quoted", text.escape_debug()));
    }
    // Word processors turn quotes into curly ones.
    let pairs = [('\'', '\''), ('“', '”'), ('‘', '’')];
    let inside = pairs.iter().find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close));
    Ok(inside.unwrap_or(text).to_owned())
}

pub(crate) fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// Formats `name = value`, with quotes if the value needs them.
pub(crate) fn assignment(name: &str, value: &str) -> String {
    let needs_quotes =
        value.contains(|c: char| c.is_whitespace() || c.is_control() || "#\"'“‘\u{feff}".contains(c));
    format!("{name} = {}", if needs_quotes { quoted(value) } else { value.to_owned() })
}

/// Returns the line up to its first `#` outside double quotes.
pub(crate) fn without_comment(line: &str) -> &str {
    let mut is_quoted = false;
    let mut is_escaped = false;
    for (position, character) in line.char_indices() {
        match character {
            '#' if !is_quoted => return &line[..position],
            '"' if !is_escaped => is_quoted = !is_quoted,
            _ => {}
        }
        is_escaped = character == '\\' && !is_escaped;
    }
    line
}

/// Turns `panselect:2.pan = 0` into `pan = 0`, since a label may address another effect once the effects have moved.
pub(crate) fn without_label(line: &str) -> &str {
    match line.split_once('.') {
        Some((label, assignment)) if !label.contains(['=', '#']) => assignment,
        _ => line,
    }
}
