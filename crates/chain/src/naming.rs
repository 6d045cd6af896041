//! Recognises the presets in a chain, for `status` and the names of exported tracks, and checks the names of new ones.

use anyhow::{Result, ensure};
use stereofield_dsp::effects;

use crate::chain::Chain;
use crate::parse::NamedChain;
use crate::presets;

/// Returns the names of the fewest `presets` that make up exactly `chain`, in the chain's order, or `None` if none do.
/// Of two presets that match equally well, the earlier one is chosen.
pub fn find_presets(chain: &Chain, presets: &[NamedChain]) -> Option<Vec<String>> {
    // Dynamic programming from the end of the chain: `best[start]` is the result for the effects from `start` on.
    let mut best: Vec<Option<Vec<String>>> = vec![None; chain.len()];
    best.push(Some(Vec::new()));
    for start in (0..chain.len()).rev() {
        let matching = presets.iter().filter(|it| chain.effects()[start..].starts_with(it.chain.effects()));
        let candidates = matching.filter_map(|preset| {
            let following = best[start + preset.chain.len()].as_deref()?;
            Some([std::slice::from_ref(&preset.name), following].concat())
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

/// Returns the built-in presets that an effect of `chain` differs from only by the slider, named as in `karaoke strength=70%`.
pub fn adjusted_presets(chain: &Chain) -> impl Iterator<Item = NamedChain> {
    let pairs =
        chain.effects().iter().flat_map(|effect| presets::ALL.iter().map(move |preset| (effect, preset)));
    pairs.filter(|(effect, preset)| preset.fits(effect)).filter_map(|(effect, preset)| {
        let (id, _) = preset.slider_row();
        let mut adjusted = preset.settings();
        adjusted.set(id, effect.get(id));
        (adjusted == *effect).then(|| NamedChain {
            name: format!("{} {}", preset.name, preset.slider_assignment(effect)),
            chain: Chain::from_effects(vec![adjusted]),
        })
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
