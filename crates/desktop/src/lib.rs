//! System-wide playback through PipeWire.
//!
//! The [`engine`] is a PipeWire client in a process of its own, so that no fault in it can silence the computer. It reads
//! the graph through [`server`], and carries out what [`routing`] decides. The [`commands`] edit the settings file and
//! send it to the engine over a socket, and a [`Snapshot`] shows the current state.

// This crate is internal to the workspace.
#![doc(hidden)]

mod commands;
mod editor;
mod engine;
mod instance;
mod log_file;
mod names;
mod observer;
mod protocol;
mod report;
mod routing;
mod sections;
mod server;
mod service;
mod snapshot;
mod switch;

pub use commands::*;
pub use editor::Notes;
pub use engine::{BadSettings, run};
pub use instance::{VERSION, check_engine_version};
pub use names::printable;
pub use observer::Observer;
pub use protocol::FilterStatus;
pub use report::report;
pub use sections::Sections;
pub use server::{Device, Port, Program, SkipReason};
pub use service::{BAD_SETTINGS_STATUS, Outage, installed_unit};
pub use snapshot::{Playing, Snapshot, State};
