//! Prepares chains that the user has typed: resolves the user's own presets, and makes paths absolute.

use std::path::{self, Path};

use anyhow::{Context, Result, anyhow};
use stereofield_chain::{Chain, NamedChain, UnknownName};
use stereofield_dsp::params::PATH;

use crate::file::SettingsFile;

/// Reads the user's own presets from the settings file. Without a home folder there are none.
pub fn load_user_presets() -> Result<Vec<NamedChain>> {
    if SettingsFile::path().is_err() {
        return Ok(Vec::new());
    }
    Ok(SettingsFile::load()?.unwrap_or_default().presets())
}

/// Parses a command's arguments as a chain that may name the user's own presets.
///
/// A settings file that cannot be read matters only if a word is not built in.
pub fn parse_chain<S: AsRef<str>>(arguments: impl IntoIterator<Item = S>) -> Result<Chain> {
    match load_user_presets() {
        Ok(presets) => Chain::parse(arguments, &presets),
        Err(cause) => Chain::parse(arguments, &[]).map_err(|error| {
            if error.is::<UnknownName>() {
                anyhow!("{error}; your own presets cannot be read: {cause:#}")
            } else {
                error
            }
        }),
    }
}

/// Makes the paths of a chain's files absolute, so that a process in another directory finds them.
pub fn make_paths_absolute(chain: &mut Chain) -> Result<()> {
    let mut effects = chain.effects().to_vec();
    for effect in &mut effects {
        for (id, param) in effect.info().rows() {
            if param.unit == PATH && Path::new(effect.text(id)).is_file() {
                let path = path::absolute(effect.text(id))?;
                effect.set_text(id, path.to_str().context("the current directory's name is not UTF-8")?);
            }
        }
    }
    *chain = Chain::from_effects(effects);
    Ok(())
}
