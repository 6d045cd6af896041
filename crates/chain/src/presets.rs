//! Chains with names: those that are built in, and the user's own, which the settings file holds.

use anyhow::{Result, ensure};
use stereofield_dsp::effects;

use crate::Chain;
use crate::settings_file::{Owner, SettingsFile};

pub struct Preset {
    pub name: &'static str,
    pub summary: &'static str,
    /// The words of the chain, as a user would type them.
    pub chain: &'static str,
}

/// The built-in ones.
pub fn all() -> impl Iterator<Item = Preset> {
    let rows = include_str!("../presets.txt").lines().filter(|line| !line.starts_with('#'));
    rows.filter_map(|row| {
        let mut columns = row.split('|').map(str::trim);
        Some(Preset { name: columns.next()?, summary: columns.next()?, chain: columns.next()? })
    })
}

/// The user's own. Without a home folder there are none.
pub fn own() -> Result<Vec<(String, Chain)>> {
    let file = if SettingsFile::path().is_ok() { SettingsFile::load()? } else { None }.unwrap_or_default();
    let preset = |(owner, chain): &(Owner, Chain)| {
        if let Owner::Preset(name) = owner { Some((name.clone(), chain.clone())) } else { None }
    };
    Ok(file.chains().iter().filter_map(preset).collect())
}

/// Refuses a name that could not be typed in a chain, or that means something there already.
pub fn check_name(name: &str) -> Result<()> {
    let is_word = name.starts_with(char::is_alphanumeric)
        && name.chars().all(|c| c.is_alphanumeric() || "-_.+".contains(c));
    ensure!(
        is_word,
        "a preset's name is one word of letters, digits and - _ . +, which \"{}\" is not",
        name.escape_debug()
    );
    let is_taken = effects::find(name).is_ok() || all().any(|preset| preset.name.eq_ignore_ascii_case(name));
    ensure!(!is_taken, "\"{name}\" is built in; choose another name");
    Ok(())
}
