//! Processing, analysing and playing files. FFmpeg's programs read and write them, and GStreamer reaches the device.

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]

mod analyze;
pub mod batch;
mod container;
mod encoding;
mod ffmpeg;
mod film;
mod headroom;
mod input;
mod kinds;
mod loudness;
mod order;
mod outcome;
mod play;
mod process;
mod provenance;
mod reader;
mod render;
mod tags;
mod timeline;
pub mod truncation;
mod verify;
pub mod wav;
mod writer;

pub use analyze::{Analysis, analyze};
pub use container::Options;
pub use kinds::is_media;
pub use outcome::{Interrupted, Outcome, Progress};
pub use play::{Player, play};
pub use process::process;
