//! Every effect as a LADSPA and an LV2 plugin, in one library that links neither GStreamer nor GLib.
//!
//! [`ports`] derives each plugin's ports from its effect's parameter table. [`ladspa`] and [`lv2`] are
//! the two C interfaces to the same instance, and [`turtle`] describes the plugins to LV2 hosts.

// The Rust items of this crate are internal to the workspace.
#![doc(hidden)]

mod builder;
mod effect;
pub mod filter_chain;
mod instance;
pub mod ladspa;
pub mod lv2;
mod path_parameter;
pub mod ports;
pub mod turtle;
pub mod variants;
