//! Every effect as a LADSPA and an LV2 plugin, in one library that links neither GStreamer nor GLib.
//!
//! [`ports`] derives each plugin's ports from its effect's parameter table. [`ladspa`] and [`lv2`] are
//! the two C interfaces to the same instance, and [`turtle`] describes the plugins to LV2 hosts.

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]

mod builder;
mod engine;
pub mod filter_chain;
pub mod forms;
mod instance;
pub mod ladspa;
pub mod lv2;
pub mod ports;
pub mod turtle;
