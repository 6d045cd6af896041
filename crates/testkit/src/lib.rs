//! Test signals, measurements and checks that all crates' tests share.
//!
//! Signals are interleaved `f32` at [`RATE`], unless a function says otherwise. Measurements are made in `f64`.

pub mod faults;
mod files;
mod fourier;
mod measure;
mod programs;
mod property;
mod run;
mod signals;
mod suite;

pub use files::*;
pub use fourier::{Complex64, convolved, inverse_spectrum, spectrum};
pub use measure::*;
pub use programs::*;
pub use property::*;
pub use run::*;
pub use signals::*;

pub const RATE: u32 = 48_000;
/// One second, in frames.
pub const SECOND: usize = RATE as usize;
pub const LATENCY_MODES: [&str; 3] = ["latency-mode=low", "latency-mode=balanced", "latency-mode=quality"];
