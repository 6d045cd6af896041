//! System-wide playback through PipeWire.
//!
//! The [`engine`] is a PipeWire client in a process of its own, so that no fault in it can silence the computer. The
//! [`commands`] edit the settings file and tell the engine over a socket, and a [`Snapshot`] shows how things are.

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]

mod commands;
mod editor;
mod engine;
mod instance;
mod log_file;
mod names;
mod protocol;
mod report;
mod routing;
mod sections;
mod server;
mod service;
mod snapshot;
mod tap;

use anyhow::{Context, Result};
use stereofield_settings::SettingsFile;

pub use commands::*;
pub use engine::run;
pub use names::printable;
pub use report::report;
pub use sections::Sections;
pub use server::{Device, Obstacle, Port, Program};
pub use service::installed_unit;
pub use snapshot::{Playing, Snapshot, State};
pub use tap::{Tap, Watch};

fn saved() -> Result<SettingsFile> {
    SettingsFile::load()?.context("no chain has been saved yet; try `stereofield enable wide`")
}
