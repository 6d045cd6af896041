//! What the controls do to a chain.

use anyhow::{Result, ensure};
use stereofield_chain::Chain;
use stereofield_chain::listener::Side;
use stereofield_dsp::effects::{panselect, stereowiden};
use stereofield_dsp::params::BYPASS;
use stereofield_dsp::{EffectInfo, Outputs};

pub enum Edit {
    /// `EFFECT.NAME=VALUE`.
    Set(String),
    Add(&'static EffectInfo),
    Remove(&'static EffectInfo),
    Preset(&'static str),
    /// Points `panselect` at what one of the plots shows at this pan.
    Aim(Side, f64),
    /// Moves the pan of `panselect` by this much.
    Nudge(f64),
}

impl Edit {
    pub fn apply(&self, chain: &Chain) -> Result<Chain> {
        let mut chain = chain.clone();
        match *self {
            Self::Set(ref word) => drop(chain.assign(word)?),
            Self::Add(effect) => add(&mut chain, effect)?,
            Self::Remove(effect) => {
                ensure!(chain.stages().len() > 1, "the chain needs an effect: tick another one first");
                chain.remove(effect)?;
            }
            Self::Preset(name) => chain = Chain::parse([name])?,
            Self::Aim(side, pan) => {
                point(&mut chain, |chain, _| stereowiden::warp(pan, -rho_towards(chain, side)))?;
            }
            Self::Nudge(step) => point(&mut chain, |_, pan| pan + step)?,
        }
        chain.anchor_paths()?;
        chain.check()?;
        Ok(chain)
    }
}

/// Adds `panselect` if need be, and sets its pan from the chain and the pan so far.
fn point(chain: &mut Chain, pan: impl Fn(&Chain, f64) -> f64) -> Result<()> {
    let so_far = chain.stage(&panselect::INFO).map(|stage| stage.get(panselect::PAN));
    if so_far.is_none() {
        add(chain, &panselect::INFO)?;
    }
    // Adding zero turns -0 into 0.
    let pan = (100.0 * pan(chain, so_far.unwrap_or_default()).clamp(-1.0, 1.0)).round() / 100.0 + 0.0;
    chain.assign(&format!("panselect.pan={pan}")).map(drop)
}

/// Mono becomes stereo first, sources are picked where the mix has them, and channels change last.
fn add(chain: &mut Chain, effect: &'static EffectInfo) -> Result<()> {
    let rank = |effect: &EffectInfo| match effect.outputs {
        _ if effect.inputs.contains(&1) => 0,
        Outputs::FrontPair => 1 + u8::from(*effect == stereowiden::INFO),
        Outputs::Layouts(_) => 3,
    };
    let later = chain.stages().iter().position(|stage| rank(stage.info()) > rank(effect));
    chain.insert(later.unwrap_or(chain.stages().len()), effect)
}

/// The ρ in force.
pub fn rho(chain: &Chain) -> f64 {
    let widener = chain.stage(&stereowiden::INFO).filter(|stage| stage.get(BYPASS) == 0.0);
    widener.map_or(0.0, |stage| stage.get(stereowiden::RHO))
}

/// The warp that takes a position at the input of `panselect` to the same sound in a plot.
fn rho_towards(chain: &Chain, side: Side) -> f64 {
    let place = |effect: &EffectInfo| chain.stages().iter().position(|stage| stage.info() == effect);
    match (side, place(&stereowiden::INFO) < place(&panselect::INFO)) {
        (Side::Before, true) => -rho(chain),
        (Side::After, false) => rho(chain),
        _ => 0.0,
    }
}

/// Where a plot shows the sound that `panselect` is aimed at.
pub fn aim(chain: &Chain, side: Side) -> Option<f64> {
    Some(stereowiden::warp(chain.stage(&panselect::INFO)?.get(panselect::PAN), rho_towards(chain, side)))
}

/// The `EFFECT.NAME=VALUE` words that turn `old` into `new`, if both hold the same effects in the same order.
pub fn assignments(old: &Chain, new: &Chain) -> Option<Vec<String>> {
    let effects = |chain: &Chain| chain.stages().iter().map(|stage| stage.info()).collect::<Vec<_>>();
    let words = old.stages().iter().zip(new.stages()).flat_map(|(old, new)| {
        let changed = new.info().rows().filter(move |&(id, _)| old.format(id) != new.format(id));
        changed.map(move |(id, param)| format!("{}.{}={}", new.info().name, param.name, new.format(id)))
    });
    (effects(old) == effects(new)).then(|| words.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At ρ = 0.6, equation 19 takes 0.2 to 0.2 · 1.6 / 0.64 = 0.5.
    #[test]
    fn aiming_allows_for_the_widening_between_the_plot_and_panselect() {
        for (start, side, clicked, expected) in [
            ("stereowiden rho=0.6", Side::Before, 0.2, "panselect pan=0.2 stereowiden rho=0.6"),
            ("stereowiden rho=0.6", Side::After, 0.5, "panselect pan=0.2 stereowiden rho=0.6"),
            ("stereowiden rho=0.6 panselect", Side::Before, -0.2, "stereowiden rho=0.6 panselect pan=-0.5"),
            ("stereowiden rho=0.6 panselect", Side::After, 0.5, "stereowiden rho=0.6 panselect pan=0.5"),
        ] {
            let chain = Edit::Aim(side, clicked).apply(&Chain::parse([start]).unwrap()).unwrap();
            assert_eq!(chain.to_string(), expected);
            assert!((aim(&chain, side).unwrap() - clicked).abs() < 1e-9);
        }
    }

    #[test]
    fn the_last_effect_stays() {
        let refusal = Edit::Remove(&stereowiden::INFO).apply(&Chain::parse(["wide"]).unwrap()).unwrap_err();
        assert!(refusal.to_string().contains("needs an effect"));
    }
}
