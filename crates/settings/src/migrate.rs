//! Moves an output profile from the end of a `[device]` section, where older files have it, to a `[listen-on]` section.

use crate::file::{Owner, Section, SettingsFile};
use crate::line::{Line, LineKind, group_by_effect};

/// Returns the migrated text, or `None` if no `[device]` section ends in an output profile.
///
/// Every device plays what it did. For that, a `[device]` section without a profile gets an empty `[listen-on]` section:
/// it may be a port's, which would otherwise inherit the profile of its device.
///
/// A file that has a `[listen-on]` section already is not migrated. That section may override a `[device]` section under
/// another name of the same device, which the file alone does not show.
pub(crate) fn move_profiles(file: &SettingsFile) -> Option<String> {
    let has_profile = |section: &Section| {
        matches!(section.owner, Owner::Device(_)) && !section.chain.parts().profile.is_empty()
    };
    let is_listen_on = |section: &Section| matches!(section.owner, Owner::ListenOn(_));
    if !file.sections.iter().any(has_profile) || file.sections.iter().any(is_listen_on) {
        return None;
    }
    let is_header = |line: &Line| matches!(line.kind, LineKind::Header(_) | LineKind::Applications);
    let mut migrated = Vec::new();
    for lines in file.lines.chunk_by(|_, next| !is_header(next)) {
        if let LineKind::Header(section) = lines[0].kind
            && let Section { owner: Owner::Device(key), chain } = &file.sections[section]
        {
            let end = lines.iter().rposition(|line| line.kind != LineKind::Blank).unwrap_or(0) + 1;
            let mut effects = group_by_effect(&lines[1..end]);
            effects.insert(chain.parts().effects.len(), vec![Owner::ListenOn(key.clone()).header()]);
            migrated.push(lines[0].text.clone());
            migrated.extend(effects.concat());
            migrated.extend(lines[end..].iter().map(|line| line.text.clone()));
        } else {
            migrated.extend(lines.iter().map(|line| line.text.clone()));
        }
    }
    Some(migrated.join("\n") + "\n")
}
