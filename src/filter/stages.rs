//! The effects that a filter runs, and the objects whose properties hold their values.

use std::sync::Arc;

use gst::prelude::*;
use stereofield_dsp::internal::{Runner, Runs};
use stereofield_dsp::params::BYPASS;

use super::values::Values;

#[derive(Clone)]
pub struct Stage {
    pub values: Arc<Values>,
    /// A chain's part. Without one, the properties are the element's own.
    pub part: Option<gst::Object>,
}

/// A runner with the stages that it was built from, which may since have been replaced.
pub struct Running {
    pub runner: Runner,
    pub stages: Arc<[Stage]>,
}

impl Running {
    /// Gives the runner the properties' present values.
    pub fn take_values(&mut self, bypasses_all: bool) {
        for (index, stage) in self.stages.iter().enumerate() {
            for (id, number) in stage.values.numbers() {
                self.runner.set(index, id, if id == BYPASS && bypasses_all { 1.0 } else { number });
            }
        }
    }

    /// Stores what the effects have found, and returns the properties that have changed.
    pub fn give_readings(&self, element: &impl IsA<gst::Object>) -> Vec<(gst::Object, &'static str)> {
        let changed = self.stages.iter().enumerate().flat_map(|(index, Stage { values, part })| {
            let names = values.take_readings(|reading| self.runner.reading(index, reading));
            names.into_iter().map(move |name| (part.as_ref().unwrap_or(element.as_ref()).clone(), name))
        });
        changed.collect()
    }
}

impl Runs for Running {
    fn runner(&self) -> &Runner {
        &self.runner
    }

    fn runner_mut(&mut self) -> &mut Runner {
        &mut self.runner
    }
}
