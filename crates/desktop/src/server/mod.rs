//! The PipeWire server as a client sees it.
//!
//! A [`Connection`] listens to the registry and keeps a [`Graph`] up to date, which is plain data that decisions are made from.

mod connection;
mod device;
mod graph;
mod microphone;
mod outlet;
mod path;
mod pipes;
pub(crate) mod pods;
mod program;
mod recheck;

pub(crate) use connection::{Connection, main_loop};
pub use device::{Device, Port};
#[cfg(test)]
pub(crate) use graph::{Card, Client, Link, NodePort, Route};
pub(crate) use graph::{Format, Graph, Node, Overview, Target};
pub(crate) use outlet::Outlet;
pub use program::{Obstacle, Program};

/// How the names of our own nodes begin.
pub(crate) const OWN_PREFIX: &str = "stereofield.";
/// On our own sinks: the [key](Graph::key_of) of the sink that they play to.
pub(crate) const DEVICE_KEY: &str = "stereofield.device";
