//! A client's view of the PipeWire server.
//!
//! A [`Connection`] listens to the registry and keeps a [`Graph`] up to date. The graph is plain data, and all decisions
//! are made from it.

mod connection;
mod device;
mod device_names;
mod fixed;
mod forwarding;
mod graph;
mod metadata;
mod microphone;
mod objects;
mod pipes;
pub(crate) mod pods;
mod program;
mod registry;
mod sink_layout;
mod waker;

pub(crate) use connection::{Connection, main_loop};
#[cfg(test)]
pub(crate) use device::CardNames;
pub use device::{Device, Port};
pub(crate) use device_names::Output;
pub(crate) use fixed::{FILTER_KEY, FIXED_SINK_KEY};
pub(crate) use graph::{Graph, Target};
#[cfg(test)]
pub(crate) use objects::{Card, Client, Link, NodePort, Route};
pub(crate) use objects::{DEVICE_KEY, Format, Node, OWN_PREFIX};
pub use program::{Program, SkipReason};
pub(crate) use sink_layout::{DUMMY_SINK, SinkLayout};
pub(crate) use waker::Waker;
