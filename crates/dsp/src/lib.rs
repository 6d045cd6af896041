//! Real-time stereo-image effects around one streaming STFT core.
//!
//! Choose an effect from [`effects`], adjust its [`Settings`], and run a [`Processor`]:
//!
//! ```
//! use stereofield_dsp::{Format, Processor, Settings, effects::stereowiden};
//!
//! let mut settings = Settings::new(&stereowiden::INFO);
//! settings.parse("rho", "0.6")?;
//! let mut processor = Processor::new(&settings, Format::stereo(48_000))?;
//!
//! // In the audio callback: interleaved frames, any number at a time, `processor.latency()` late.
//! let (input, mut output) = ([0.0; 128], [0.0; 128]);
//! processor.set(stereowiden::RHO, 0.4);
//! processor.process(&input, &mut output);
//! # Ok::<(), stereofield_dsp::Error>(())
//! ```
//!
//! For files, [`Aligned`] removes the delay: `examples/widen.rs` is a whole program.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod dither;
pub mod effects;
mod engine;
mod error;
mod hrtf;
pub mod params;
mod row;
mod simd;
mod spectral;
mod stereo;
mod voice;

pub use dither::Dither;
pub use engine::aligned::{Aligned, Ending};
pub use engine::effect::Report;
pub use engine::fader::{ease, fade_frames};
pub use engine::info::{EffectInfo, Format, Outputs, RATES};
pub use engine::layout::Layout;
pub use engine::processor::Processor;
pub use error::{Error, nearest_name};
pub use params::settings::Settings;
pub use stereo::{azimuth, pan};

/// Shared with this project's other crates. These items may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::engine::interleaving::repair;
    pub use crate::engine::layout::speakers;
    pub use crate::engine::processor::Runs;
    pub use crate::engine::remix::{downmix_with_lfe, stereo_downmix};
    pub use crate::engine::route::{Route, Step, shares_frames};
    pub use crate::engine::runner::Runner;
    pub use crate::engine::successor::Successor;
    pub use crate::stereo::delays::{DelayMap, DelayedSource};
    pub use crate::stereo::histogram::{PanBars, PanHistogram, smoothed};
    pub use crate::stereo::mono::is_mono;
    pub use crate::stereo::skew::{Skew, SkewFinder};
    pub use crate::voice::analyzer::VoiceAnalyzer;
}
