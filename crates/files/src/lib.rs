//! Processes, analyses and plays media files. The `ffmpeg` and `ffprobe` programs read and write the files, and
//! GStreamer plays them.
//!
//! Start with `process`, which handles the paths, and `transcode`, which runs `Decoder` → `Renderer` → `Encoder`.

// The items of this crate serve the workspace, and are not a public interface.
#![doc(hidden)]

mod analyze;
pub mod batch;
mod container;
mod damage;
mod decoder;
mod encoder;
mod encoding;
mod ffmpeg;
mod file_types;
mod headroom;
mod input;
pub mod m3u;
mod media;
mod outcome;
mod play;
mod process;
mod provenance;
mod remux;
mod render;
mod sidecars;
mod stems;
mod tags;
mod timeline;
mod transcode;
pub mod truncation;
mod verify;
pub mod wav;

pub use analyze::{Analysis, analyze};
pub use container::Options;
pub use file_types::is_media;
pub use outcome::{Interrupted, Progress};
pub use play::{Details, Player, play};
pub use process::process;
pub use stems::stem_names;
