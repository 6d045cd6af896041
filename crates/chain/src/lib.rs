//! What the `stereofield` command does, for any front end.
//!
//! A [`Chain`] of effects either goes into [`system`]-wide playback, where [`settings_file`] remembers it,
//! or is applied to [`files`]. The command and the panel share this code; it is no interface for others.

#![doc(hidden)]

mod atomic;
mod chain;
pub mod files;
mod interrupt;
pub mod listener;
mod paths;
pub mod presets;
pub mod settings_file;
pub mod system;

pub use chain::Chain;
