//! The state and the logic of the window, without GTK.
//!
//! The [`Model`] takes each [`Message`] from a widget or a thread, updates its state, and returns the [`Task`]s that the
//! program must carry out. The [`picture`] is separate, and receives samples instead of messages.

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]
#![forbid(unsafe_code)]

pub mod cards;
pub mod devices;
pub mod edit;
pub mod groups;
pub mod lyrics;
mod message;
mod model;
mod ordering;
pub mod picture;
pub mod playlist;
pub mod programs;
pub mod report;
pub mod sources;
pub mod taper;
pub mod text;
pub mod values;

pub use message::*;
pub use model::{Model, Playback};
