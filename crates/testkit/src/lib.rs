//! Test signals and measurements. Signals are interleaved `f32`; measurements are made in `f64`.

mod measure;
mod property;
mod run;
mod signals;

pub use measure::*;
pub use property::*;
pub use run::*;
pub use signals::*;

pub const RATE: u32 = 48_000;
/// One second, in frames.
pub const SECOND: usize = RATE as usize;
pub const LATENCY_MODES: [&str; 3] = ["latency-mode=low", "latency-mode=balanced", "latency-mode=quality"];
