//! What the tests share. Signals are interleaved `f32`; measurements are made in `f64`.

pub mod faults;
mod measure;
mod programs;
mod property;
mod run;
mod signals;
mod suite;

pub use measure::*;
pub use programs::*;
pub use property::*;
pub use run::*;
pub use signals::*;

pub const RATE: u32 = 48_000;
/// One second, in frames.
pub const SECOND: usize = RATE as usize;
pub const LATENCY_MODES: [&str; 3] = ["latency-mode=low", "latency-mode=balanced", "latency-mode=quality"];
