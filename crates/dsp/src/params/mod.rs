//! Parameter tables. Each effect declares its parameters once, and every host derives its own controls from them.

pub(crate) mod controls;
mod key;
mod param;
mod settings;
mod table;

pub use key::{Key, Setting};
pub use param::{Alias, Change, Id, Kind, PATH, Param, Scale};
pub use settings::{EffectInfo, Outputs, Settings};
pub use table::{BYPASS, FFT_SIZE, HIGH_FREQ, LATENCY_MODE, LIMITER, LOW_FREQ, OVERLAP};
pub(crate) use table::{COMMON_COUNT, Choice, LatencyMode, choice, common, parameters};
