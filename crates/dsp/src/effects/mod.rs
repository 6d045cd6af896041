//! The effects. Each module holds a parameter table, an `INFO`, and the equations of its paper.

pub mod azimuthmask;
pub mod azimuthresample;
pub mod binauralenhance;
pub mod mono2stereo;
pub mod panselect;
pub mod stereoalign;
pub mod stereoupmix;
pub mod stereowiden;
pub mod virtualsurround;
pub mod voicelevel;

use crate::{EffectInfo, Error, nearest_name};

/// Every effect. Hosts offer what stands here, in this order.
pub static ALL: &[&EffectInfo] = &[
    &stereowiden::INFO, //
    &panselect::INFO,
    &binauralenhance::INFO,
    &mono2stereo::INFO,
    &azimuthmask::INFO,
    &azimuthresample::INFO,
    &stereoupmix::INFO,
    &virtualsurround::INFO,
    &stereoalign::INFO,
    &voicelevel::INFO,
];

/// Looks an effect up by its name, in any letter case.
pub fn find(name: &str) -> Result<&'static EffectInfo, Error> {
    ALL.iter().copied().find(|info| info.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        Error::UnknownEffect {
            name: name.to_owned(),
            nearest: nearest_name(name, ALL.iter().map(|info| info.name)),
        }
    })
}
