//! What the window shows and does, without GTK.
//!
//! The [`Model`] takes each [`Message`] from a widget or a thread, changes its state, and answers with the [`Task`]s that
//! the program is to carry out. The [`picture`] is fed with sound instead.

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]
#![forbid(unsafe_code)]

pub mod answers;
pub mod devices;
pub mod edit;
mod message;
mod model;
pub mod picture;
pub mod playlist;
pub mod questions;
pub mod report;
pub mod sources;
pub mod taper;
pub mod values;
pub mod words;

pub use message::*;
pub use model::{Model, Playback};
