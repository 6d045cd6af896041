//! Recognises the presets in a chain, for `status`, the window's cards and the names of exported tracks.

use anyhow::{Result, ensure};
use stereofield_dsp::params::{BYPASS, Kind, LATENCY_MODE};
use stereofield_dsp::{Settings, effects};

use crate::chain::Chain;
use crate::parse::NamedChain;
use crate::presets;

/// How closely an effect must agree with a preset's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    /// Every setting is the same.
    Exact,
    /// The bypass and the choices other than `latency-mode` are the same. Numbers may differ.
    Modes,
}

impl Match {
    fn accepts(self, first: &Settings, second: &Settings) -> bool {
        if self == Self::Exact {
            return first == second;
        }
        let mut modes = first.info().rows().filter(|&(id, param)| {
            id == BYPASS || (id != LATENCY_MODE && matches!(param.kind, Kind::Choice(_)))
        });
        first.info() == second.info() && modes.all(|(id, _)| first.get(id) == second.get(id))
    }
}

/// Returns the fewest of `presets` that make up `chain`, as indices in the chain's order, or `None` if none do.
/// Of two presets that match equally well, the earlier one is chosen.
pub fn find_presets<'a>(
    chain: &Chain,
    presets: impl Iterator<Item = &'a Chain> + Clone,
    strictness: Match,
) -> Option<Vec<usize>> {
    // Dynamic programming from the end of the chain: `best[start]` is the result for the effects from `start` on.
    let mut best = vec![None; chain.len()];
    best.push(Some(Vec::new()));
    for start in (0..chain.len()).rev() {
        let candidates = presets.clone().enumerate().filter_map(|(index, preset)| {
            let following = best.get(start + preset.len())?.as_ref()?;
            let mut pairs = chain.effects()[start..].iter().zip(preset.effects());
            let matches = pairs.all(|(effect, expected)| strictness.accepts(effect, expected));
            matches.then(|| [&[index], &following[..]].concat())
        });
        best[start] = candidates.min_by_key(Vec::len);
    }
    best.swap_remove(0).filter(|found| !found.is_empty())
}

/// Returns the built-in presets, parsed, in the order of their table.
pub fn built_in_chains() -> impl Iterator<Item = NamedChain> {
    presets::ALL.iter().map(|preset| NamedChain {
        name: preset.name.to_owned(),
        chain: Chain::parse_built_in(preset.chain).expect("the built-in presets are valid"),
    })
}

/// Refuses a name for a user's preset that could not be typed in a chain, or that is built in.
pub fn check_preset_name(name: &str) -> Result<()> {
    let is_word = name.starts_with(char::is_alphanumeric)
        && name.chars().all(|c| c.is_alphanumeric() || "-_.+".contains(c));
    ensure!(
        is_word,
        "a preset's name is one word of letters, digits and - _ . +, which \"{}\" is not",
        name.escape_debug()
    );
    let is_built_in = effects::find(name).is_ok() || presets::find(name).is_some();
    ensure!(!is_built_in, "\"{name}\" is built in; choose another name");
    Ok(())
}
