//! Measures of a stereo image, which effects and plots share.

pub mod azimuth;
pub mod histogram;
pub mod mono;
pub mod pan;
