//! Prints the names of devices and programs safely, and suggests names for one that was mistyped.

use crate::server::{Device, Program};

/// Escapes the characters that a terminal would act on, or that would reorder the line.
pub fn printable(text: &str) -> String {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|c| if is_unsafe(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// Returns a clause that lists the three names most similar to `typed`.
fn nearest(typed: &str, names: impl Iterator<Item = String>) -> String {
    let typed = typed.to_lowercase();
    let similarity = |name: &String| {
        let name = name.to_lowercase();
        strsim::jaro_winkler(&typed, &name) + f64::from(name.contains(&typed))
    };
    let mut names = Vec::from_iter(names.collect::<std::collections::BTreeSet<_>>());
    names.sort_by(|a, b| similarity(b).total_cmp(&similarity(a)));
    let names = Vec::from_iter(names.iter().take(3).map(|name| format!("\"{}\"", printable(name))));
    if names.is_empty() { String::new() } else { format!("; nearest are {}", names.join(", ")) }
}

pub(crate) fn no_such_device(typed: &str, devices: &[Device]) -> String {
    let keys = devices.iter().flat_map(Device::outputs).map(|(device, port)| device.key(port));
    let suggestions = nearest(typed, keys);
    format!("no device \"{}\" is plugged in{suggestions}", printable(typed))
}

pub(crate) fn no_such_program(typed: &str, programs: &[Program]) -> String {
    let names =
        programs.iter().flat_map(|program| [Some(program.name.clone()), program.binary.clone()]).flatten();
    format!("no program \"{}\" is playing{}", printable(typed), nearest(typed, names))
}
