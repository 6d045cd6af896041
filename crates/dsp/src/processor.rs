//! The public interface for running one effect.

use crate::effect::Report;
use crate::error::Error;
use crate::format::Format;
use crate::layout::Layout;
use crate::params::{Id, Setting, Settings};
use crate::pipeline::Pipeline;
use crate::plan::Plan;

/// A running effect. Only creating it allocates, and its output does not depend on the sizes of the blocks.
pub struct Processor {
    pipeline: Pipeline,
}

impl Processor {
    /// Creates a processor for input in the [standard layout](Layout::standard) of its channel count.
    pub fn new(settings: &Settings, format: Format) -> Result<Self, Error> {
        Self::with_channel_mask(settings, format, Layout::standard(format.inputs).mask)
    }

    /// Creates a processor for input whose channels are those of a GStreamer channel mask, in the mask's order.
    pub fn with_channel_mask(settings: &Settings, format: Format, mask: u64) -> Result<Self, Error> {
        let plan = Plan::single(settings, format, mask)?;
        Ok(Self { pipeline: Pipeline::new(std::slice::from_ref(settings), &plan)? })
    }

    /// Returns the sample rate and the channel counts.
    pub fn format(&self) -> Format {
        self.pipeline.format()
    }

    /// Returns the current settings.
    pub fn settings(&self) -> &Settings {
        &self.pipeline.chain()[0]
    }

    /// Returns the latency in frames.
    pub fn latency(&self) -> usize {
        self.pipeline.latency()
    }

    /// Returns the number of frames until the settings are next read and a report may be due.
    pub fn frames_to_next_hop(&self) -> usize {
        self.pipeline.frames_to_next_hop()
    }

    /// Sets a parameter to the nearest allowed value. Structural parameters are ignored.
    pub fn set(&mut self, id: Id, value: f64) {
        self.pipeline.set(0, id, value);
    }

    /// Sets a parameter, or returns an error as [`Settings::try_set`] does. Changing a structural one is an error too.
    pub fn try_set<'a>(&mut self, setting: impl Into<Setting<'a>>, value: f64) -> Result<(), Error> {
        let (id, value) = self.settings().resolve_live(setting.into(), value)?;
        self.set(id, value);
        Ok(())
    }

    /// Takes the effect's pending report, if there is one.
    pub fn report(&mut self) -> Option<Report<'_>> {
        self.pipeline.report()
    }

    /// Returns the current value of entry `index` of the effect's [`readings`](crate::EffectInfo::readings).
    pub fn reading(&self, index: usize) -> f64 {
        self.pipeline.reading(0, index)
    }

    /// Clears all buffered sound, and frees nothing. `voicelevel` keeps its level, so that a seek causes no burst.
    pub fn reset(&mut self) {
        self.pipeline.reset();
    }

    /// Processes as many interleaved frames as both slices hold.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) {
        self.pipeline.process(input, output);
    }
}

#[doc(hidden)]
impl AsRef<Pipeline> for Processor {
    fn as_ref(&self) -> &Pipeline {
        &self.pipeline
    }
}

#[doc(hidden)]
impl AsMut<Pipeline> for Processor {
    fn as_mut(&mut self) -> &mut Pipeline {
        &mut self.pipeline
    }
}
