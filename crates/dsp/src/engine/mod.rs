//! What all effects share between the host and their own work.
//!
//! A host gives blocks of any size, and an [`effect`] wants whole hops. The [`processor`] cuts one into the other,
//! and adds the bypass, the rest in silence and the [`limiter`]. [`aligned`] hides its delay from files and pipelines.

pub(crate) mod aligned;
pub(crate) mod effect;
pub(crate) mod fader;
pub(crate) mod history;
mod join;
pub(crate) mod layout;
mod limiter;
pub(crate) mod processor;
pub(crate) mod successor;
