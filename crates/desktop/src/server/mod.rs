//! The PipeWire server as a client sees it.
//!
//! A [`Connection`] listens to the registry and keeps a [`Graph`] up to date, which is plain data that decisions are made from.

mod connection;
mod device;
mod graph;
pub(crate) mod pods;
mod program;
mod recheck;

pub(crate) use connection::{Connection, main_loop};
pub use device::{Device, Port};
pub(crate) use graph::{Graph, Overview, Target};
pub use program::{PROCESSED_KEY, Program};

/// How the names of our own nodes begin.
pub(crate) const OWN_PREFIX: &str = "stereofield.";
/// On our own sinks: the name of the device that they play to.
pub(crate) const DEVICE_KEY: &str = "stereofield.device";
