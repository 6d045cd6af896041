//! Decides whether a chain only takes sound away, and names the two parts into which it then splits its input.

use anyhow::{Result, ensure};
use stereofield_chain::{Chain, selects_a_voice};
use stereofield_dsp::Settings;
use stereofield_dsp::effects::{azimuthmask, panselect};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stem {
    Kept,
    Rest,
}

impl Stem {
    /// Returns this stem's share of a sample. What the rest cannot hold below full scale stays in the other stem.
    pub fn sample(self, processed: f32, whole: f32) -> f32 {
        let rest = (whole - processed).clamp(-1.0, 1.0);
        if self == Self::Rest { rest } else { whole - rest }
    }
}

/// The names of the two parts, for a chain that does not separate a voice.
pub(crate) const GENERAL_NAMES: [&str; 2] = ["kept", "removed"];

/// Returns the names of what the chain keeps and of what it takes away.
pub fn stem_names(chain: &Chain) -> Result<[&'static str; 2]> {
    for effect in chain.effects() {
        ensure!(
            only_removes(effect),
            "only a chain that just takes sound away, such as karaoke or vocals, has a rest; {} does more",
            effect.info().name
        );
    }
    Ok(match chain.effects() {
        [effect] if selects_a_voice(effect) && effect.format(panselect::MODE) == "suppress" => {
            ["backing", "voice"]
        }
        [effect] if selects_a_voice(effect) => ["voice", "backing"],
        _ => GENERAL_NAMES,
    })
}

fn only_removes(effect: &Settings) -> bool {
    if *effect.info() == azimuthmask::INFO {
        return effect.get(azimuthmask::INSIDE_GAIN).max(effect.get(azimuthmask::OUTSIDE_GAIN)) <= 1.0;
    }
    *effect.info() == panselect::INFO && ["suppress", "isolate"].contains(&&*effect.format(panselect::MODE))
}
