//! Chains of effects: their text form, their presets, and a real-time player for them.
//!
//! This crate knows no host, and uses no files, signals or environment variables, so it builds for any target.

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod chain;
pub mod monitor;
mod naming;
mod parse;
pub mod presets;
pub mod realtime;
mod sliders;
mod words;

pub use chain::{Chain, MAX_EFFECTS, Parts, changed_values, is_profile_effect, selects_a_voice};
pub use naming::{adjusted_presets, built_in_chains, check_preset_name, find_presets};
pub use parse::{NamedChain, UnknownName, same_name};

/// The property that marks a stream as processed already. The engine leaves such a stream alone.
pub const PROCESSED_KEY: &str = "stereofield.processed";
