//! Draws and measures a stereo image. All samples are interleaved stereo.
//!
//! A [`Scope`] draws one [`View`] of live audio. An [`ImageAnalyzer`] measures a whole recording, and an [`Overview`]
//! draws several views of it. None of them uses more memory for longer audio.
//!
//! ```
//! let left_only: Vec<f32> = (0..48_000).flat_map(|n| [(n as f32 * 0.1).sin(), 0.0]).collect();
//! let mut analyzer = stereofield_scope::ImageAnalyzer::new(48_000)?;
//! analyzer.push(&left_only);
//! assert_eq!(analyzer.finish().sources[0].pan, -1.0);
//! # Ok::<(), anyhow::Error>(())
//! ```

// The items of this crate serve the workspace, and are not a public interface.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod analyzer;
mod axis;
mod canvas;
mod chart;
mod colour;
mod layout;
mod overview;
mod plots;
mod scope;
mod skew;
mod sources;

pub use analyzer::{Channels, Findings, ImageAnalyzer};
pub use layout::{ChartLayout, View};
pub use overview::Overview;
pub use scope::Scope;
pub use sources::Source;
