//! The sources that the user has picked in the picture. Each is a `panselect` in the chain.

use stereofield_chain::monitor::Side;
use stereofield_dsp::Settings;
use stereofield_dsp::effects::{panselect, stereowiden};
use stereofield_dsp::params::BYPASS;

use crate::answers::built_in;
use crate::values;
use crate::words::tr;

/// A pick this near to a place is meant for the same source.
const SAME_SOURCE: f64 = 0.045;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Treatment {
    Remove,
    Lift,
    Solo,
    /// To this pan in the picture of the output.
    Move(f64),
    Restore,
}

/// How a source is told from the rest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// By the voice network. There is only one such source, wherever it is.
    Voice,
    Place,
}

impl Source {
    /// `None` for a stage that picks no source.
    pub(crate) fn of(stage: &Settings) -> Option<Self> {
        let finds_a_voice = || ["voice", "speech"].contains(&&*stage.format(panselect::METHOD));
        (*stage.info() == panselect::INFO).then(|| if finds_a_voice() { Self::Voice } else { Self::Place })
    }
}

/// A source in the picture of the input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    pub source: Source,
    pub pan: f64,
}

impl Mark {
    pub fn title(self) -> String {
        if self.source == Source::Voice { tr("The voice") } else { values::position(self.pan) }
    }

    pub fn is(self, other: Self) -> bool {
        self.source == other.source && (self.source == Source::Voice || is_same_place(self.pan, other.pan))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pick {
    pub mark: Mark,
    pub treatment: Treatment,
}

fn is_same_place(first: f64, second: f64) -> bool {
    (first - second).abs() < SAME_SOURCE
}

fn widths(stages: &[Settings]) -> impl DoubleEndedIterator<Item = f64> {
    let wideners =
        stages.iter().filter(|stage| *stage.info() == stereowiden::INFO && stage.get(BYPASS) == 0.0);
    wideners.map(|stage| stage.get(stereowiden::RHO))
}

/// Where these stages put a source. Of the effects that move sound, only the widener is allowed for.
fn after(stages: &[Settings], pan: f64) -> f64 {
    widths(stages).fold(pan, stereowiden::warp)
}

/// Where a source was before these stages.
fn before(stages: &[Settings], pan: f64) -> f64 {
    widths(stages).rev().fold(pan, |pan, rho| stereowiden::warp(pan, -rho))
}

/// The place in the input of what one side of the picture shows at `pan`.
pub fn origin(stages: &[Settings], side: Side, pan: f64) -> f64 {
    let is_moved_here = |pick: &Pick| matches!(pick.treatment, Treatment::Move(to) if is_same_place(to, pan));
    match side {
        Side::Before => pan,
        Side::After => {
            picks(stages).find(is_moved_here).map_or_else(|| before(stages, pan), |pick| pick.mark.pan)
        }
    }
}

/// What a stage picks, if anything.
fn mark_of(stages: &[Settings], index: usize) -> Option<Mark> {
    let source = Source::of(&stages[index])?;
    Some(Mark { source, pan: before(&stages[..index], stages[index].get(panselect::PAN)) })
}

pub fn picks(stages: &[Settings]) -> impl Iterator<Item = Pick> {
    let active = stages.iter().enumerate().filter(|(_, stage)| stage.get(BYPASS) == 0.0);
    active.filter_map(|(index, stage)| {
        let mark = mark_of(stages, index)?;
        let treatment = match stage.format(panselect::MODE).as_str() {
            "suppress" => Treatment::Remove,
            "isolate" => Treatment::Solo,
            "enhance" => Treatment::Lift,
            _ => Treatment::Move(after(&stages[index..], stage.get(panselect::TARGET_PAN))),
        };
        Some(Pick { mark, treatment })
    })
}

/// Adding zero turns -0 into 0.
fn tidy(pan: f64) -> f64 {
    (100.0 * pan.clamp(-1.0, 1.0)).round() / 100.0 + 0.0
}

pub(crate) fn treat(stages: &mut Vec<Settings>, Pick { mark, treatment }: Pick) -> anyhow::Result<()> {
    let found = (0..stages.len()).find(|&index| mark_of(stages, index).is_some_and(|own| own.is(mark)));
    let mode = match treatment {
        Treatment::Remove => "suppress",
        Treatment::Solo => "isolate",
        Treatment::Lift => "enhance",
        Treatment::Move(_) => "repan",
        Treatment::Restore => {
            found.into_iter().for_each(|index| drop(stages.remove(index)));
            return Ok(());
        }
    };
    let index = found.unwrap_or_else(|| crate::edit::add(stages, &panselect::INFO));
    if mark.source == Source::Voice && found.is_none() {
        // The preset knows how to select a voice, and its card is then the chosen one.
        stages.splice(index..=index, built_in("karaoke").effects().to_vec());
    }
    let from = tidy(after(&stages[..index], mark.pan));
    let to = if let Treatment::Move(to) = treatment { tidy(before(&stages[index..], to)) } else { 0.0 };
    let stage = &mut stages[index];
    if mark.source == Source::Voice {
        stage.parse("method", "voice")?;
    }
    stage.parse("mode", mode)?;
    stage.set(BYPASS, 0.0);
    stage.set(panselect::PAN, from);
    stage.set(panselect::TARGET_PAN, to);
    Ok(())
}

/// Moves the aim of the last pick by place, which is added if there is none.
pub(crate) fn nudge(stages: &mut Vec<Settings>, step: f64) {
    let last = stages.iter().rposition(|stage| Source::of(stage) == Some(Source::Place));
    let index = last.unwrap_or_else(|| crate::edit::add(stages, &panselect::INFO));
    let pan = tidy(stages[index].get(panselect::PAN) + step);
    stages[index].set(panselect::PAN, pan);
    stages[index].set(BYPASS, 0.0);
}

#[cfg(test)]
mod tests {
    use stereofield_chain::Chain;

    use super::*;

    fn stages(words: &str) -> Vec<Settings> {
        Chain::parse_built_in(words).unwrap().effects().to_vec()
    }

    fn at(pan: f64, treatment: Treatment) -> Pick {
        Pick { mark: Mark { source: Source::Place, pan }, treatment }
    }

    #[test]
    fn the_voice_has_one_stage_which_finds_it_as_the_presets_do() {
        let mut chain = stages("panselect pan=0 wide");
        for (treatment, expected) in [
            (Treatment::Remove, "karaoke"),
            (Treatment::Solo, "vocals"),
            (Treatment::Lift, "dialogue method=voice"),
            (Treatment::Move(0.5), "karaoke mode=repan target-pan=0.2"),
            (Treatment::Restore, ""),
        ] {
            treat(&mut chain, Pick { mark: Mark { source: Source::Voice, pan: 0.0 }, treatment }).unwrap();
            assert_eq!(chain, stages(&format!("panselect pan=0 {expected} wide")));
        }
        let mut chain = stages("dialogue beta=2 latency-mode=low");
        treat(
            &mut chain,
            Pick { mark: Mark { source: Source::Voice, pan: 0.0 }, treatment: Treatment::Lift },
        )
        .unwrap();
        assert_eq!(chain, stages("dialogue beta=2 latency-mode=low method=voice"));
    }

    /// At ρ = 0.6, equation 19 takes 0.2 to 0.2 · 1.6 / 0.64 = 0.5.
    #[test]
    fn aiming_allows_for_the_widening_between_the_picture_and_panselect() {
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
            let mut chain = stages(start);
            let pan = origin(&chain, side, clicked);
            treat(&mut chain, at(pan, Treatment::Remove)).unwrap();
            assert_eq!(chain, stages(expected));
            assert!((picks(&chain).next().unwrap().mark.pan.abs() - 0.2).abs() < 1e-9);
        }
    }

    #[test]
    fn each_source_has_its_own_stage_until_it_is_restored() {
        let mut chain = stages("stereowiden rho=0.6");
        for (pan, treatment) in
            [(-0.6, Treatment::Lift), (0.7, Treatment::Remove), (-0.61, Treatment::Move(0.5))]
        {
            treat(&mut chain, at(pan, treatment)).unwrap();
        }
        let moved = "panselect mode=repan pan=-0.61 target-pan=0.2";
        assert_eq!(chain, stages(&format!("{moved} panselect pan=0.7 stereowiden rho=0.6")));
        assert_eq!(origin(&chain, Side::After, 0.5), -0.61);
        treat(&mut chain, at(0.7, Treatment::Restore)).unwrap();
        assert_eq!(chain, stages(&format!("{moved} stereowiden rho=0.6")));
    }
}
