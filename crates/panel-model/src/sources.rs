//! Translates between the sources that the user picks in the picture and the `panselect` effects in the chain.

use anyhow::Result;
use stereofield_chain::Chain;
use stereofield_chain::monitor::Side;
use stereofield_dsp::Settings;
use stereofield_dsp::effects::{panselect, stereowiden};
use stereofield_dsp::params::BYPASS;

use crate::ordering::insert_effect;
use crate::text::tr;
use crate::values;

/// Two pans that differ by less than this belong to the same source.
const PAN_TOLERANCE: f64 = 0.045;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Treatment {
    Remove,
    Lift,
    Solo,
    /// Moves the source to this pan in the chain's output.
    Move(f64),
    Restore,
}

/// The method that separates a source from the mix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Selection {
    /// The voice network. There is only one such source, wherever it is.
    Voice,
    Position,
}

impl Selection {
    /// Returns `None` unless the effect is a `panselect`.
    pub(crate) fn of(effect: &Settings) -> Option<Self> {
        (*effect.info() == panselect::INFO)
            .then(|| if stereofield_chain::selects_a_voice(effect) { Self::Voice } else { Self::Position })
    }
}

/// A source, with its pan in the chain's input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source {
    pub selection: Selection,
    pub pan: f64,
}

impl Source {
    pub fn title(self) -> String {
        if self.selection == Selection::Voice { tr("The voice") } else { values::position(self.pan) }
    }

    /// Returns whether both are the same source.
    pub fn is(self, other: Self) -> bool {
        self.selection == other.selection
            && (self.selection == Selection::Voice || is_same_pan(self.pan, other.pan))
    }
}

/// A source, and what the user does to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pick {
    pub source: Source,
    pub treatment: Treatment,
}

fn is_same_pan(first: f64, second: f64) -> bool {
    (first - second).abs() < PAN_TOLERANCE
}

/// Returns the `rho` of each active widener.
fn widths(effects: &[Settings]) -> impl DoubleEndedIterator<Item = f64> {
    let wideners =
        effects.iter().filter(|effect| *effect.info() == stereowiden::INFO && effect.get(BYPASS) == 0.0);
    wideners.map(|effect| effect.get(stereowiden::RHO))
}

/// Returns where these effects move a source. Of the effects that move sound, only the widener is taken into account.
fn pan_after(effects: &[Settings], pan: f64) -> f64 {
    widths(effects).fold(pan, stereowiden::warp)
}

/// Returns where a source was before these effects.
fn pan_before(effects: &[Settings], pan: f64) -> f64 {
    widths(effects).rev().fold(pan, |pan, rho| stereowiden::warp(pan, -rho))
}

/// Returns the input pan of the source that one side of the picture shows at `pan`.
pub fn origin(effects: &[Settings], side: Side, pan: f64) -> f64 {
    let is_moved_here = |pick: &Pick| matches!(pick.treatment, Treatment::Move(to) if is_same_pan(to, pan));
    match side {
        Side::Before => pan,
        Side::After => picks(effects)
            .find(is_moved_here)
            .map_or_else(|| pan_before(effects, pan), |pick| pick.source.pan),
    }
}

/// Returns the source that effect `index` selects, if it is a `panselect`.
fn selected_source(effects: &[Settings], index: usize) -> Option<Source> {
    let selection = Selection::of(&effects[index])?;
    Some(Source { selection, pan: pan_before(&effects[..index], effects[index].get(panselect::PAN)) })
}

/// Returns the picks that the chain's active effects carry out.
pub fn picks(effects: &[Settings]) -> impl Iterator<Item = Pick> {
    let active = effects.iter().enumerate().filter(|(_, effect)| effect.get(BYPASS) == 0.0);
    active.filter_map(|(index, effect)| {
        let source = selected_source(effects, index)?;
        let treatment = match effect.format(panselect::MODE).as_str() {
            "suppress" => Treatment::Remove,
            "isolate" => Treatment::Solo,
            "enhance" => Treatment::Lift,
            _ => Treatment::Move(pan_after(&effects[index..], effect.get(panselect::TARGET_PAN))),
        };
        Some(Pick { source, treatment })
    })
}

fn round_pan(pan: f64) -> f64 {
    values::rounded(pan.clamp(-1.0, 1.0), 2)
}

/// Adds, changes or removes the `panselect` for the picked source.
pub(crate) fn apply_pick(effects: &mut Vec<Settings>, Pick { source, treatment }: Pick) -> Result<()> {
    let found = (0..effects.len())
        .find(|&index| selected_source(effects, index).is_some_and(|other| other.is(source)));
    let mode = match treatment {
        Treatment::Remove => "suppress",
        Treatment::Solo => "isolate",
        Treatment::Lift => "enhance",
        Treatment::Move(_) => "repan",
        Treatment::Restore => {
            if let Some(index) = found {
                effects.remove(index);
            }
            return Ok(());
        }
    };
    let index = found.unwrap_or_else(|| insert_effect(effects, &panselect::INFO));
    if source.selection == Selection::Voice && found.is_none() {
        // Starting from the preset gives the right band, and makes its card the selected one.
        effects.splice(index..=index, Chain::parse_built_in("karaoke")?.effects().to_vec());
    }
    let from = round_pan(pan_after(&effects[..index], source.pan));
    let to =
        if let Treatment::Move(to) = treatment { round_pan(pan_before(&effects[index..], to)) } else { 0.0 };
    let effect = &mut effects[index];
    if source.selection == Selection::Voice {
        effect.parse("method", "voice")?;
    }
    effect.parse("mode", mode)?;
    effect.set(BYPASS, 0.0);
    effect.set(panselect::PAN, from);
    effect.set(panselect::TARGET_PAN, to);
    Ok(())
}

/// Adds `step` to the pan of the last `panselect` that selects by position, and adds one if there is none.
pub(crate) fn nudge(effects: &mut Vec<Settings>, step: f64) {
    let last = effects.iter().rposition(|effect| Selection::of(effect) == Some(Selection::Position));
    let index = last.unwrap_or_else(|| insert_effect(effects, &panselect::INFO));
    let pan = round_pan(effects[index].get(panselect::PAN) + step);
    effects[index].set(panselect::PAN, pan);
    effects[index].set(BYPASS, 0.0);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn effects(words: &str) -> Vec<Settings> {
        Chain::parse_built_in(words).unwrap().effects().to_vec()
    }

    fn at(pan: f64, treatment: Treatment) -> Pick {
        Pick { source: Source { selection: Selection::Position, pan }, treatment }
    }

    #[test]
    fn the_voice_has_one_effect_which_finds_it_as_the_presets_do() {
        let mut chain = effects("panselect pan=0 wide");
        for (treatment, expected) in [
            (Treatment::Remove, "karaoke"),
            (Treatment::Solo, "vocals"),
            (Treatment::Lift, "dialogue method=voice"),
            (Treatment::Move(0.5), "karaoke mode=repan target-pan=0.2"),
            (Treatment::Restore, ""),
        ] {
            apply_pick(
                &mut chain,
                Pick { source: Source { selection: Selection::Voice, pan: 0.0 }, treatment },
            )
            .unwrap();
            assert_eq!(chain, effects(&format!("panselect pan=0 {expected} wide")));
        }
        let mut chain = effects("dialogue beta=2 latency-mode=low");
        apply_pick(
            &mut chain,
            Pick { source: Source { selection: Selection::Voice, pan: 0.0 }, treatment: Treatment::Lift },
        )
        .unwrap();
        assert_eq!(chain, effects("dialogue beta=2 latency-mode=low method=voice"));
    }

    /// At ρ = 0.6, equation 19 takes 0.2 to 0.2 · 1.6 / 0.64 = 0.5.
    #[test]
    fn picking_compensates_for_the_widening_between_the_picture_and_panselect() {
        for (start, side, clicked, expected) in [
            ("stereowiden rho=0.6", Side::Before, 0.2, "panselect pan=0.2 stereowiden rho=0.6"),
            ("stereowiden rho=0.6", Side::After, 0.5, "panselect pan=0.2 stereowiden rho=0.6"),
            (
                "stereowiden rho=0.6 panselect pan=-0.48",
                Side::Before,
                -0.2,
                "stereowiden rho=0.6 panselect pan=-0.5",
            ),
            (
                "stereowiden rho=0.6 panselect pan=0.48",
                Side::After,
                0.5,
                "stereowiden rho=0.6 panselect pan=0.5",
            ),
        ] {
            let mut chain = effects(start);
            let pan = origin(&chain, side, clicked);
            apply_pick(&mut chain, at(pan, Treatment::Remove)).unwrap();
            assert_eq!(chain, effects(expected));
            assert!((picks(&chain).next().unwrap().source.pan.abs() - 0.2).abs() < 1e-9);
        }
    }

    #[test]
    fn each_source_has_its_own_effect_until_it_is_restored() {
        let mut chain = effects("stereowiden rho=0.6");
        for (pan, treatment) in
            [(-0.6, Treatment::Lift), (0.7, Treatment::Remove), (-0.61, Treatment::Move(0.5))]
        {
            apply_pick(&mut chain, at(pan, treatment)).unwrap();
        }
        let moved = "panselect mode=repan pan=-0.61 target-pan=0.2";
        assert_eq!(chain, effects(&format!("{moved} panselect pan=0.7 stereowiden rho=0.6")));
        assert_eq!(origin(&chain, Side::After, 0.5), -0.61);
        apply_pick(&mut chain, at(0.7, Treatment::Restore)).unwrap();
        assert_eq!(chain, effects(&format!("{moved} stereowiden rho=0.6")));
    }
}
