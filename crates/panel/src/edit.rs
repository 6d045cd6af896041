//! What the controls do to a chain.

use anyhow::{Result, ensure};
use stereofield_chain::Chain;
use stereofield_dsp::effects::{binauralenhance, panselect, stereoalign};
use stereofield_dsp::params::Id;
use stereofield_dsp::{EffectInfo, Outputs, Settings};

use crate::sources::{self, Pick};
use crate::words::tr;

/// Stages are counted from the first that the sound passes.
pub enum Edit {
    /// The value is written as the command takes it.
    Set {
        stage: usize,
        id: Id,
        value: String,
    },
    Add(&'static EffectInfo),
    Remove(usize),
    /// Exchanges a stage with the next.
    Swap(usize),
    Replace(Chain),
    Pick(Pick),
    /// Moves the aim of the last pick by this much.
    Nudge(f64),
}

impl Edit {
    pub fn apply(&self, chain: &Chain) -> Result<Chain> {
        let mut stages = chain.stages().to_vec();
        match *self {
            Self::Set { stage, id, ref value } => {
                if let Some(stage) = stages.get_mut(stage) {
                    stage.parse(stage.info().params[id.0].name, value)?;
                }
            }
            Self::Add(effect) => drop(add(&mut stages, effect)),
            Self::Remove(stage) => {
                ensure!(
                    stages.len() > 1,
                    tr("The chain needs an effect. Add another one first, or switch the effects off.")
                );
                stages.remove(stage);
            }
            Self::Swap(stage) if stage + 1 < stages.len() => stages.swap(stage, stage + 1),
            Self::Swap(_) => {}
            Self::Replace(ref new) => stages = new.stages().to_vec(),
            Self::Pick(pick) => sources::treat(&mut stages, pick)?,
            Self::Nudge(step) => sources::nudge(&mut stages, step),
        }
        let mut chain = Chain::from_stages(stages);
        chain.anchor_paths()?;
        chain.check()?;
        Ok(chain)
    }
}

/// Puts an effect in its natural place, which it returns. Faults are mended and mono becomes stereo first, sources are
/// picked where the mix has them, and the sound is fitted to the ears or the loudspeakers last.
pub fn add(stages: &mut Vec<Settings>, effect: &'static EffectInfo) -> usize {
    let rank = |effect: &EffectInfo| match effect.outputs {
        _ if *effect == stereoalign::INFO => 0,
        _ if effect.inputs.contains(&1) => 1,
        _ if *effect == panselect::INFO => 2,
        _ if *effect == binauralenhance::INFO => 4,
        Outputs::FrontPair => 3,
        Outputs::Layouts(_) => 5,
    };
    let index = stages.iter().position(|stage| rank(stage.info()) > rank(effect)).unwrap_or(stages.len());
    stages.insert(index, Settings::new(effect));
    index
}

pub fn effects(chain: &Chain) -> Vec<&'static EffectInfo> {
    chain.stages().iter().map(Settings::info).collect()
}

/// The `LABEL.NAME=VALUE` words that turn `old` into `new`, if both hold the same effects in the same order.
pub fn assignments(old: &Chain, new: &Chain) -> Option<Vec<String>> {
    let words = old.stages().iter().zip(new.stages()).enumerate().flat_map(|(index, (was, is))| {
        let changed = is.info().rows().filter(move |&(id, _)| was.format(id) != is.format(id));
        changed.map(move |(id, param)| format!("{}.{}={}", new.label(index), param.name, is.format(id)))
    });
    (effects(old) == effects(new)).then(|| words.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_effect_stays() {
        let refusal = Edit::Remove(0).apply(&Chain::parse(["stereowiden"]).unwrap()).unwrap_err();
        assert!(refusal.to_string().contains("needs an effect"));
    }

    #[test]
    fn a_change_to_the_second_of_two_like_effects_names_that_one() {
        let old = Chain::parse(["panselect panselect"]).unwrap();
        let new = Edit::Set { stage: 1, id: panselect::PAN, value: "0.5".into() }.apply(&old).unwrap();
        assert_eq!(assignments(&old, &new).unwrap(), ["panselect:2.pan=0.5"]);
    }
}
