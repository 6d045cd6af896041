//! The changes that the window's controls make to a chain.

use anyhow::{Result, ensure};
use stereofield_chain::Chain;
use stereofield_dsp::effects::{headphoneeq, keyshift};
use stereofield_dsp::params::Id;
use stereofield_dsp::{EffectInfo, Settings};
use stereofield_settings::make_paths_absolute;

use crate::ordering::insert_effect;
use crate::sources::{self, Pick};
use crate::text::{tr, tr_format};

/// A change to a chain, whose effects are addressed by their index. An index that no longer exists is ignored.
#[derive(Clone, Debug, PartialEq)]
pub enum Edit {
    /// Sets a parameter to a value, written as the command takes it.
    Set {
        effect: usize,
        id: Id,
        value: String,
    },
    /// Sets the file of the headphone correction, whose effect is added if need be. An empty path removes it.
    SetCorrection(String),
    /// Sets the key in semitones. Its effect is added if need be, and removed at 0.
    SetKey(f64),
    Add(&'static EffectInfo),
    Remove(usize),
    /// Exchanges an effect with the next one.
    Swap(usize),
    Replace(Chain),
    Pick(Pick),
    /// Adds a step to the `pan` of the last source that is selected by position.
    Nudge(f64),
}

impl Edit {
    pub(crate) fn apply(&self, chain: &Chain) -> Result<Chain> {
        let mut effects = chain.effects().to_vec();
        match *self {
            Self::Set { effect, id, ref value } if effect < effects.len() => {
                let name = effects[effect].info().params[id.0].name;
                effects[effect].parse(name, value)?;
            }
            Self::SetCorrection(ref path) => {
                let index = find_or_insert(&mut effects, &headphoneeq::INFO);
                effects[index].set_text(headphoneeq::FILE, path);
                if path.is_empty() {
                    effects.remove(index);
                }
            }
            Self::SetKey(semitones) => set_key(&mut effects, semitones),
            Self::Add(info) => {
                insert_effect(&mut effects, info);
            }
            Self::Remove(index) if index < effects.len() => {
                effects.remove(index);
            }
            Self::Swap(index) if index + 1 < effects.len() => {
                // Among the other effects, an output profile would play on every device.
                let title = tr(effects[index + 1].info().title);
                ensure!(
                    index + 1 != chain.parts().effects.len(),
                    tr_format("“{0}” is part of the output profile, so it stays last.", &[&title])
                );
                effects.swap(index, index + 1);
            }
            Self::Set { .. } | Self::Remove(_) | Self::Swap(_) => {}
            Self::Replace(ref new) => effects = new.effects().to_vec(),
            Self::Pick(pick) => sources::apply_pick(&mut effects, pick)?,
            Self::Nudge(step) => sources::nudge(&mut effects, step),
        }
        let mut chain = Chain::from_effects(effects);
        chain.check_length()?;
        make_paths_absolute(&mut chain)?;
        chain.effects().iter().try_for_each(Settings::check)?;
        Ok(chain)
    }
}

/// Returns the index of the last such effect, which is inserted if there is none.
fn find_or_insert(effects: &mut Vec<Settings>, info: &'static EffectInfo) -> usize {
    effects.iter().rposition(|effect| effect.info() == info).unwrap_or_else(|| insert_effect(effects, info))
}

/// Returns the chain's change of key in semitones.
pub(crate) fn key(chain: &Chain) -> f64 {
    let effect = chain.effects().iter().rfind(|effect| *effect.info() == keyshift::INFO);
    effect.map_or(0.0, |effect| effect.get(keyshift::SEMITONES))
}

pub(crate) fn set_key(effects: &mut Vec<Settings>, semitones: f64) {
    let index = find_or_insert(effects, &keyshift::INFO);
    effects[index].set(keyshift::SEMITONES, semitones);
    if semitones == 0.0 {
        effects.remove(index);
    }
}
