//! Shows and measures a stereo image. Samples are interleaved left and right throughout.
//!
//! A [`Scope`] draws one [`View`] of the latest sound. A [`Survey`] measures a whole recording, and a
//! [`Sheet`] draws every view of it. None of them grows with the length of the sound.
//!
//! ```
//! let left_only: Vec<f32> = (0..48_000).flat_map(|n| [(n as f32 * 0.1).sin(), 0.0]).collect();
//! let mut survey = stereofield_scope::Survey::new(48_000)?;
//! survey.push(&left_only);
//! assert_eq!(survey.finish().sources[0].pan, -1.0);
//! # Ok::<(), stereofield_scope::Error>(())
//! ```

// Its Rust items serve this workspace, and are no interface for others.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod axis;
mod chart;
mod colour;
mod layout;
pub mod pen;
mod plots;
mod scope;
mod sheet;
mod skews;
mod sources;
mod survey;

pub use layout::{Area, Layout};
pub use plots::View;
pub use scope::Scope;
pub use sheet::Sheet;
pub use sources::Source;
pub use survey::{Channels, Findings, Survey};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Analysis(#[from] stereofield_dsp::Error),
    #[error("cannot draw: {0}")]
    Drawing(#[from] cairo::Error),
    #[error("cannot read the drawing: {0}")]
    Pixels(#[from] cairo::BorrowError),
    #[error("cannot write the picture: {0}")]
    Png(#[from] cairo::IoError),
}
