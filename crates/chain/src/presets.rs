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
    Ok(own_in(&file).collect())
}

pub fn own_in(file: &SettingsFile) -> impl Iterator<Item = (String, Chain)> {
    let preset = |(owner, chain): &(Owner, Chain)| {
        if let Owner::Preset(name) = owner { Some((name.clone(), chain.clone())) } else { None }
    };
    file.chains().iter().filter_map(preset)
}

/// The fewest presets, built in or the user's own, that make up exactly this chain.
pub fn names_of(chain: &Chain, settings: &SettingsFile) -> Option<Vec<String>> {
    let built_in = all().filter_map(|it| Some((it.name.to_owned(), Chain::parse_built_in(it.chain).ok()?)));
    let presets = Vec::from_iter(built_in.chain(own_in(settings)));
    // For each stage, from the last: the names of the chain's rest from there.
    let stages = chain.stages();
    let mut rests: Vec<Option<Vec<String>>> = vec![Some(Vec::new()); stages.len() + 1];
    for start in (0..stages.len()).rev() {
        let fitting =
            presets.iter().filter(|(_, it)| !it.is_empty() && stages[start..].starts_with(it.stages()));
        let named = fitting.filter_map(|(name, preset)| {
            Some([std::slice::from_ref(name), rests[start + preset.stages().len()].as_ref()?].concat())
        });
        rests[start] = named.min_by_key(Vec::len);
    }
    rests.swap_remove(0).filter(|names| !names.is_empty())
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
