//! What the controls do to a chain.

use anyhow::{Result, ensure};
use stereofield_chain::{Chain, is_profile_effect};
use stereofield_dsp::effects::{panselect, stereoalign};
use stereofield_dsp::params::Id;
use stereofield_dsp::{EffectInfo, Outputs, Settings};
use stereofield_settings::make_paths_absolute;

use crate::sources::{self, Pick};
use crate::words::{fill, tr};

/// Stages are counted from the first that the sound passes.
#[derive(Clone, Debug, PartialEq)]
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
    pub(crate) fn apply(&self, chain: &Chain) -> Result<Chain> {
        let mut stages = chain.effects().to_vec();
        match *self {
            Self::Set { stage, id, ref value } => {
                if let Some(stage) = stages.get_mut(stage) {
                    stage.parse(stage.info().params[id.0].name, value)?;
                }
            }
            Self::Add(effect) => drop(add(&mut stages, effect)),
            Self::Remove(stage) if stage < stages.len() => drop(stages.remove(stage)),
            Self::Swap(stage) if stage + 1 < stages.len() => {
                // Among the others it would follow the listener to every device.
                ensure!(
                    stage + 1 != chain.parts().effects.len(),
                    fill(
                        "“{0}” is for what you listen on, so it stays last.",
                        &[&tr(stages[stage + 1].info().title)]
                    )
                );
                stages.swap(stage, stage + 1)
            }
            Self::Remove(_) | Self::Swap(_) => {}
            Self::Replace(ref new) => stages = new.effects().to_vec(),
            Self::Pick(pick) => sources::treat(&mut stages, pick)?,
            Self::Nudge(step) => sources::nudge(&mut stages, step),
        }
        let mut chain = Chain::from_effects(stages);
        chain.check_length()?;
        make_paths_absolute(&mut chain)?;
        chain.effects().iter().try_for_each(Settings::check)?;
        Ok(chain)
    }
}

/// Puts an effect in its natural place, which it returns. Faults are mended and mono becomes stereo first, sources are
/// picked where the mix has them, and the sound is fitted to the ears or the loudspeakers last.
pub(crate) fn add(stages: &mut Vec<Settings>, effect: &'static EffectInfo) -> usize {
    let rank = |effect: &EffectInfo| match effect.outputs {
        _ if *effect == stereoalign::INFO => 0,
        _ if effect.inputs.contains(&1) => 1,
        _ if *effect == panselect::INFO => 2,
        Outputs::FrontPair if is_profile_effect(effect) => 5,
        Outputs::Layouts(_) if is_profile_effect(effect) => 6,
        Outputs::FrontPair => 3,
        Outputs::Layouts(_) => 4,
    };
    let index = stages.iter().position(|stage| rank(stage.info()) > rank(effect)).unwrap_or(stages.len());
    stages.insert(index, Settings::new(effect));
    index
}
