//! The interface between an effect and the pipeline that runs it.
//!
//! An effect implements [`SpectralEffect`] if it works on spectra, or [`TimeEffect`] if it works on samples. Its
//! [`Factory`] tells the plan its [`Timing`], and builds it.
//!
//! No method of either trait may allocate, block or panic. The input is finite, bounded and free of denormals. The
//! pipeline handles `bypass`, smooths the parameters, and stops calling an effect during a long silence.

mod factory;
mod report;
mod sidechain;
mod spectral;
mod time;
mod timing;

pub(crate) use factory::{BuildContext, Factory, Group, Instance, SpectralInstance};
pub use report::Report;
pub(crate) use sidechain::{Powers, Sidechain, SpeechGain};
pub(crate) use spectral::{Needs, SpectralContext, SpectralEffect};
pub(crate) use time::{TimeContext, TimeEffect};
pub(crate) use timing::Timing;
