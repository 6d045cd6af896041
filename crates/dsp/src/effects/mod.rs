//! The effects. Each module has a parameter table, an `INFO` for hosts, a `FACTORY`, and the equations of its paper.

pub mod azimuthmask;
pub mod azimuthresample;
pub mod binauralenhance;
pub mod headphoneeq;
pub mod keyshift;
pub mod mono2stereo;
pub mod panselect;
pub mod stereoalign;
pub mod stereoupmix;
pub mod stereowiden;
pub mod virtualsurround;
pub mod voicelevel;

use crate::effect::Factory;
use crate::error::{Error, nearest_name};
use crate::params::EffectInfo;

macro_rules! register {
    ($($effect:ident,)*) => {
        /// Every effect. Hosts offer them in this order.
        pub static ALL: &[&EffectInfo] = &[$(&$effect::INFO),*];
        static FACTORIES: &[&Factory] = &[$(&$effect::FACTORY),*];
    };
}

register! {
    stereowiden,
    panselect,
    binauralenhance,
    mono2stereo,
    azimuthmask,
    azimuthresample,
    stereoupmix,
    virtualsurround,
    stereoalign,
    voicelevel,
    headphoneeq,
    keyshift,
}

/// Returns the implementation of an effect.
pub(crate) fn factory(info: &EffectInfo) -> &'static Factory {
    let index = ALL.iter().position(|known| *known == info);
    FACTORIES[index.expect("only the registered effects have an EffectInfo")]
}

/// Looks an effect up by its name, in any letter case.
pub fn find(name: &str) -> Result<&'static EffectInfo, Error> {
    ALL.iter().copied().find(|info| info.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        Error::UnknownEffect {
            name: name.to_owned(),
            nearest: nearest_name(name, ALL.iter().map(|info| info.name)),
        }
    })
}
