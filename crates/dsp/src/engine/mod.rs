//! What all effects share between the host and their own work.
//!
//! A host gives blocks of any size, and an [`effect`] wants whole hops. A [`section`] cuts one into the other, and adds
//! the bypass, the rest in silence and the [`limiter`]. The [`runner`] plays the sections of a [`route`] one after
//! another, and a [`processor`] is a runner of one effect. [`aligned`] hides the delay from files and pipelines.

pub(crate) mod aligned;
mod body;
pub(crate) mod effect;
pub(crate) mod fader;
pub(crate) mod history;
pub(crate) mod info;
pub(crate) mod interleaving;
mod join;
pub(crate) mod layout;
mod limiter;
pub(crate) mod processor;
pub(crate) mod remix;
pub(crate) mod route;
pub(crate) mod runner;
mod section;
pub(crate) mod successor;
mod true_peak;
