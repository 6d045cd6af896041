//! Moves an output profile from the end of a `[device]` section, where older files have it, to a `[listen-on]` section.

use crate::file::{Owner, Section, SettingsFile};
use crate::line::{Line, LineKind, group_by_effect};

/// Returns the migrated text, or `None` if no `[device]` section ends in an output profile.
///
/// Every device plays what it did. For that, a `[device]` section without a profile gets an empty `[listen-on]` section:
/// it may be a port's, which would otherwise inherit the profile of its device.
pub(crate) fn move_profiles(file: &SettingsFile) -> Option<String> {
    let has_profile = |section: &Section| {
        matches!(section.owner, Owner::Device(_)) && !section.chain.parts().profile.is_empty()
    };
    if !file.sections.iter().any(has_profile) {
        return None;
    }
    let is_header = |line: &Line| matches!(line.kind, LineKind::Header { .. } | LineKind::Applications);
    let mut migrated = Vec::new();
    for lines in file.lines.chunk_by(|_, next| !is_header(next)) {
        if let LineKind::Header { section } = lines[0].kind
            && let Section { owner: Owner::Device(key), chain } = &file.sections[section]
        {
            migrated.extend(split_device_section(file, key, lines, chain.parts().effects.len()));
        } else {
            migrated.extend(lines.iter().map(|line| line.text.clone()));
        }
    }
    Some(migrated.join("\n") + "\n")
}

/// Rewrites the `lines` of one `[device]` section, whose profile begins at effect `profile_start`.
fn split_device_section(file: &SettingsFile, key: &str, lines: &[Line], profile_start: usize) -> Vec<String> {
    let end = lines.iter().rposition(|line| line.kind != LineKind::Blank).unwrap_or(0) + 1;
    let mut effects = group_by_effect(&lines[1..end]);
    let profile = effects.split_off(profile_start).concat();

    let mut migrated = vec![lines[0].text.clone()];
    migrated.extend(effects.concat());
    if has_listen_on(file, key) {
        // That section has always replaced these effects, so they are kept only as comments.
        migrated.extend(profile.iter().map(|text| format!("# Replaced by [listen-on]: {text}")));
    } else {
        migrated.push(Owner::ListenOn(key.to_owned()).header());
        migrated.extend(profile);
    }
    migrated.extend(lines[end..].iter().map(|line| line.text.clone()));
    migrated
}

/// Returns whether there is a `[listen-on]` section for this key, or for the device whose port it names.
fn has_listen_on(file: &SettingsFile, key: &str) -> bool {
    let devices = key.match_indices(':').map(|(end, _)| &key[..end]);
    file.last_section(devices.chain([key]).map(|key| Owner::ListenOn(key.to_owned()))).is_some()
}
