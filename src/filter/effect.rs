//! An effect of a filter, with the object whose properties hold its values.

use std::sync::Arc;

use gst::prelude::*;
use stereofield_dsp::internal::Pipeline;
use stereofield_dsp::params::BYPASS;

use super::values::Values;

#[derive(Clone)]
pub struct Effect {
    pub values: Arc<Values>,
    /// The chain's child object for this effect. Without one, the properties are the element's own.
    pub part: Option<gst::Object>,
}

/// Copies the properties' current values into a pipeline that was built from these effects.
pub fn apply_values(effects: &[Effect], pipeline: &mut Pipeline, bypasses_all: bool) {
    for (index, effect) in effects.iter().enumerate() {
        for (id, number) in effect.values.numbers() {
            pipeline.set(index, id, if id == BYPASS && bypasses_all { 1.0 } else { number });
        }
    }
}

/// Copies a pipeline's readings into the properties, and returns those that have changed, each with its owner.
pub fn update_readings(
    effects: &[Effect],
    pipeline: &Pipeline,
    element: &impl IsA<gst::Object>,
) -> Vec<(gst::Object, &'static str)> {
    let mut changed = Vec::new();
    for (index, Effect { values, part }) in effects.iter().enumerate() {
        let owner = part.as_ref().unwrap_or(element.as_ref());
        let names = values.update_readings(|reading| pipeline.reading(index, reading));
        changed.extend(names.into_iter().map(|name| (owner.clone(), name)));
    }
    changed
}
