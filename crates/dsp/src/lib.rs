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

mod aligned;
pub mod azimuth;
mod band;
mod controls;
mod convolver;
mod effect;
pub mod effects;
mod error;
mod fader;
mod fft;
mod framing;
mod history;
mod limiter;
pub mod pan;
pub mod params;
mod processor;
mod settings;
mod simd;
mod spectrum;
mod stft;
mod voice;

pub use aligned::{Aligned, Ending};
pub use effect::{EffectInfo, Format, Layout, Outputs, RATES, Report};
pub use error::{Error, nearest_name};
pub use fader::{ease, fade_frames};
pub use processor::Processor;
pub use settings::Settings;
