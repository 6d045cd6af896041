//! Chains of effects, their presets, their plans, and the settings file that remembers them. It knows no host.
//!
//! It also holds the few helpers that both the files and the desktop crate need.

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]
#![forbid(unsafe_code)]

pub mod atomic;
mod chain;
pub mod interrupt;
pub mod listener;
pub mod paths;
pub mod plan;
pub mod presets;
pub mod realtime;
pub mod settings_file;
mod words;

pub use chain::{Chain, Parts, is_fitting};

/// The property of a stream that has been through a chain of its own. The engine leaves such a stream alone.
pub const PROCESSED_KEY: &str = "stereofield.processed";
