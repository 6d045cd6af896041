//! The sources that the user has picked in the picture. Each is a `panselect` that selects by position.

use stereofield_chain::listener::Side;
use stereofield_dsp::Settings;
use stereofield_dsp::effects::{panselect, stereowiden};
use stereofield_dsp::params::BYPASS;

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

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pick {
    /// Where the source is in the picture of the input.
    pub pan: f64,
    pub treatment: Treatment,
}

pub fn is_pick(stage: &Settings) -> bool {
    *stage.info() == panselect::INFO && !["voice", "speech"].contains(&&*stage.format(panselect::METHOD))
}

pub fn is_same_source(first: f64, second: f64) -> bool {
    (first - second).abs() < SAME_SOURCE
}

fn widths(stages: &[Settings]) -> impl DoubleEndedIterator<Item = f64> {
    let wideners =
        stages.iter().filter(|stage| *stage.info() == stereowiden::INFO && stage.get(BYPASS) == 0.0);
    wideners.map(|stage| stage.get(stereowiden::RHO))
}

/// Where these stages put a source. Of the effects that move sound, only the widener is allowed for.
pub fn after(stages: &[Settings], pan: f64) -> f64 {
    widths(stages).fold(pan, stereowiden::warp)
}

/// Where a source was before these stages.
fn before(stages: &[Settings], pan: f64) -> f64 {
    widths(stages).rev().fold(pan, |pan, rho| stereowiden::warp(pan, -rho))
}

/// The place in the input of what one side of the picture shows at `pan`.
pub fn origin(stages: &[Settings], side: Side, pan: f64) -> f64 {
    let is_moved_here =
        |pick: &Pick| matches!(pick.treatment, Treatment::Move(to) if is_same_source(to, pan));
    match side {
        Side::Before => pan,
        Side::After => picks(stages).find(is_moved_here).map_or_else(|| before(stages, pan), |pick| pick.pan),
    }
}

pub fn picks(stages: &[Settings]) -> impl Iterator<Item = Pick> {
    let active = stages.iter().enumerate().filter(|(_, stage)| is_pick(stage) && stage.get(BYPASS) == 0.0);
    active.map(|(index, stage)| Pick {
        pan: before(&stages[..index], stage.get(panselect::PAN)),
        treatment: match stage.format(panselect::MODE).as_str() {
            "suppress" => Treatment::Remove,
            "isolate" => Treatment::Solo,
            "enhance" => Treatment::Lift,
            _ => Treatment::Move(after(&stages[index..], stage.get(panselect::TARGET_PAN))),
        },
    })
}

/// Adding zero turns -0 into 0.
fn tidy(pan: f64) -> f64 {
    (100.0 * pan.clamp(-1.0, 1.0)).round() / 100.0 + 0.0
}

pub fn treat(stages: &mut Vec<Settings>, Pick { pan, treatment }: Pick) -> anyhow::Result<()> {
    let is_same = |&index: &usize| {
        let stage = &stages[index];
        is_pick(stage)
            && (stage.get(BYPASS) != 0.0
                || is_same_source(before(&stages[..index], stage.get(panselect::PAN)), pan))
    };
    let found = (0..stages.len()).find(is_same);
    let mode = match treatment {
        Treatment::Remove => "suppress",
        Treatment::Solo => "isolate",
        Treatment::Lift => "enhance",
        Treatment::Move(_) => "repan",
        Treatment::Restore => {
            match found {
                // A chain needs an effect.
                Some(index) if stages.len() == 1 => stages[index].set(BYPASS, 1.0),
                Some(index) => drop(stages.remove(index)),
                None => {}
            }
            return Ok(());
        }
    };
    let index = found.unwrap_or_else(|| crate::edit::add(stages, &panselect::INFO));
    let from = tidy(after(&stages[..index], pan));
    let to = if let Treatment::Move(to) = treatment { tidy(before(&stages[index..], to)) } else { 0.0 };
    let stage = &mut stages[index];
    stage.parse("mode", mode)?;
    stage.set(BYPASS, 0.0);
    stage.set(panselect::PAN, from);
    stage.set(panselect::TARGET_PAN, to);
    if mode == "enhance" || mode == "repan" {
        stage.parse("limiter", "true")?;
    }
    Ok(())
}

/// Moves the aim of the last pick, which is added if there is none.
pub fn nudge(stages: &mut Vec<Settings>, step: f64) {
    let index =
        stages.iter().rposition(is_pick).unwrap_or_else(|| crate::edit::add(stages, &panselect::INFO));
    let pan = tidy(stages[index].get(panselect::PAN) + step);
    stages[index].set(panselect::PAN, pan);
    stages[index].set(BYPASS, 0.0);
}

#[cfg(test)]
mod tests {
    use stereofield_chain::Chain;

    use super::*;

    fn stages(words: &str) -> Vec<Settings> {
        Chain::parse([words]).unwrap().stages().to_vec()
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
            treat(&mut chain, Pick { pan, treatment: Treatment::Remove }).unwrap();
            assert_eq!(chain, stages(expected));
            assert!((picks(&chain).next().unwrap().pan.abs() - 0.2).abs() < 1e-9);
        }
    }

    #[test]
    fn each_source_has_its_own_stage_until_it_is_restored() {
        let mut chain = stages("stereowiden rho=0.6");
        for (pan, treatment) in
            [(-0.6, Treatment::Lift), (0.7, Treatment::Remove), (-0.61, Treatment::Move(0.5))]
        {
            treat(&mut chain, Pick { pan, treatment }).unwrap();
        }
        let moved = "panselect mode=repan pan=-0.61 target-pan=0.2 limiter=true";
        assert_eq!(chain, stages(&format!("{moved} panselect pan=0.7 stereowiden rho=0.6")));
        assert_eq!(origin(&chain, Side::After, 0.5), -0.61);
        treat(&mut chain, Pick { pan: 0.7, treatment: Treatment::Restore }).unwrap();
        assert_eq!(chain, stages(&format!("{moved} stereowiden rho=0.6")));
    }
}
