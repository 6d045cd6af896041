//! Analyses of the stereo image, which effects and plots share.

pub mod azimuth;
pub(crate) mod delays;
pub mod histogram;
pub mod mono;
pub mod pan;
pub(crate) mod skew;
