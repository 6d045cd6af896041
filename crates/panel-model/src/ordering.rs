//! Chooses where a new effect goes in a chain.

use stereofield_chain::is_profile_effect;
use stereofield_dsp::effects::{headphoneeq, keyshift, panselect, stereoalign};
use stereofield_dsp::{EffectInfo, Outputs, Settings};

/// The kinds of effect, in the order in which the sound should pass them.
#[derive(PartialEq, PartialOrd)]
enum Rank {
    Repair,
    MonoToStereo,
    /// Sources are selected before any effect has moved them.
    SourceSelection,
    Stereo,
    /// The effects before it can share one STFT.
    Key,
    LayoutChange,
    StereoProfile,
    SurroundProfile,
    Correction,
}

fn rank(info: &EffectInfo) -> Rank {
    match info.outputs {
        _ if *info == stereoalign::INFO => Rank::Repair,
        _ if *info == headphoneeq::INFO => Rank::Correction,
        _ if *info == keyshift::INFO => Rank::Key,
        _ if info.inputs.contains(&1) => Rank::MonoToStereo,
        _ if *info == panselect::INFO => Rank::SourceSelection,
        Outputs::FrontPair if is_profile_effect(info) => Rank::StereoProfile,
        Outputs::Layouts(_) if is_profile_effect(info) => Rank::SurroundProfile,
        Outputs::FrontPair => Rank::Stereo,
        Outputs::Layouts(_) => Rank::LayoutChange,
    }
}

/// Inserts an effect with its defaults before the first effect of a later rank, and returns its index.
pub(crate) fn insert_effect(effects: &mut Vec<Settings>, info: &'static EffectInfo) -> usize {
    let index = effects.iter().position(|effect| rank(effect.info()) > rank(info)).unwrap_or(effects.len());
    effects.insert(index, Settings::new(info));
    index
}
