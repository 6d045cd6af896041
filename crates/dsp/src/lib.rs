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

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod aligned;
mod brir;
mod crossfade;
mod delay_line;
mod dither;
mod effect;
pub mod effects;
mod error;
mod fade;
mod format;
mod hrtf;
mod interleave;
mod layout;
mod limiter;
mod low_latency;
mod mix;
pub mod params;
mod pipeline;
#[doc(hidden)]
pub mod plan;
mod processor;
mod simd;
mod sofa;
mod spectral;
mod stereo;
mod user_file;
mod voice;

pub use aligned::{Aligned, Ending};
pub use dither::Dither;
pub use effect::Report;
pub use error::{Error, nearest_name};
pub use fade::{ease, fade_frames};
pub use format::{Format, RATES};
pub use layout::Layout;
pub use params::{EffectInfo, Outputs, Settings};
pub use processor::Processor;
pub use stereo::{azimuth, pan};

/// Items for this project's other crates. They may change in any release, as may [`plan`].
#[doc(hidden)]
pub mod internal {
    pub use crate::crossfade::Crossfade;
    pub use crate::interleave::repair;
    pub use crate::layout::speakers;
    pub use crate::mix::{downmix_with_lfe, stereo_downmix};
    pub use crate::pipeline::Pipeline;
    pub use crate::stereo::delays::{DelayMap, DelayedSource};
    pub use crate::stereo::histogram::{PanBars, PanHistogram, PlottedBin, smoothed};
    pub use crate::stereo::mono::is_mono;
    pub use crate::stereo::skew::{Skew, SkewFinder};
    pub use crate::voice::analyzer::VoiceAnalyzer;
}
