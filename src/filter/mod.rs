//! The abstract transform that runs any effect or chain, and follows GStreamer's rules for a filter with latency.

mod caps;
mod config;
mod effect;
mod element;
mod messages;
mod metas;
mod part;
mod properties;
mod samples;
mod stream;
mod timeline;
mod values;

pub use caps::{layout_of, pad_templates};
pub use effect::Effect;
pub use element::{Filter, set_effect};
pub use part::Part;
pub use properties::{latency_spec, param_specs};
