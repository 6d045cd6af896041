//! Runs one effect.

use crate::engine::route::{Route, Step};
use crate::engine::runner::Runner;
use crate::params::{Id, Setting};
use crate::{Error, Format, Layout, Outputs, RATES, Report, Settings};

/// A running effect. Only [`new`](Self::new) allocates, and the result is the same however the
/// stream is cut into blocks.
pub struct Processor {
    runner: Runner,
}

impl Processor {
    /// A processor for input in the [standard layout](Layout::standard) of its channel count.
    pub fn new(settings: &Settings, format: Format) -> Result<Self, Error> {
        Self::with_channel_mask(settings, format, Layout::standard(format.inputs).mask)
    }

    /// A processor for input whose channels are the loudspeakers of a GStreamer channel mask, in the mask's order.
    pub fn with_channel_mask(settings: &Settings, format: Format, mask: u64) -> Result<Self, Error> {
        let (info, Format { rate, inputs, outputs }) = (settings.info(), format);
        if !RATES.contains(&rate) {
            return Err(Error::Rate(rate));
        }
        settings.check()?;
        let takes = Layout { channels: inputs, mask };
        let offered = match info.outputs {
            Outputs::FrontPair => vec![takes],
            Outputs::Layouts(layouts) => layouts(settings),
        };
        let gives =
            offered.into_iter().find(|offer| offer.channels == outputs && info.inputs.contains(&inputs));
        let gives = gives.ok_or(Error::Channels { effect: info.name, inputs, outputs })?;
        let route =
            Route { rate, input: takes, steps: vec![Step { stages: vec![0], takes, gives }], output: gives };
        let runner = Runner::new(std::slice::from_ref(settings), &route)?;
        if runner.lacks_pair() && matches!(info.outputs, Outputs::Layouts(_)) {
            return Err(Error::NoPair { effect: info.name });
        }
        Ok(Self { runner })
    }

    /// The rate and the channel counts that it was built for.
    pub fn format(&self) -> Format {
        self.runner.format()
    }

    /// The values that were last set.
    pub fn settings(&self) -> &Settings {
        &self.runner.chain()[0]
    }

    /// The delay in frames.
    pub fn latency(&self) -> usize {
        self.runner.latency()
    }

    /// Frames until controls are next read and a report may be due.
    pub fn frames_to_next_hop(&self) -> usize {
        self.runner.frames_to_next_hop()
    }

    /// Changes a parameter to the nearest allowed value. Structural ones are ignored.
    pub fn set(&mut self, id: Id, value: f64) {
        self.runner.set(0, id, value);
    }

    /// Changes a parameter, or says why it cannot: see [`Settings::try_set`]. It also refuses to change a structural one.
    pub fn try_set<'a>(&mut self, setting: impl Into<Setting<'a>>, value: f64) -> Result<(), Error> {
        self.settings().resolve_live(setting.into(), value).map(|(id, value)| self.set(id, value))
    }

    /// Takes what the effect has to tell, once.
    pub fn report(&mut self) -> Option<Report<'_>> {
        self.runner.report()
    }

    /// The present value of one of the effect's [`readings`](crate::EffectInfo::readings), by its index there.
    pub fn reading(&self, index: usize) -> f64 {
        self.runner.reading(0, index)
    }

    /// Forgets all sound heard so far, without freeing anything. `voicelevel` keeps its level, so that a seek gives no
    /// burst.
    pub fn reset(&mut self) {
        self.runner.reset();
    }

    /// Processes interleaved frames: as many as both slices hold.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) {
        self.runner.process(input, output);
    }
}

#[doc(hidden)]
impl From<Processor> for Runner {
    fn from(processor: Processor) -> Self {
        processor.runner
    }
}

/// What [`Aligned`](crate::Aligned) can hold.
#[doc(hidden)]
pub trait Runs {
    fn runner(&self) -> &Runner;

    fn runner_mut(&mut self) -> &mut Runner;
}

impl Runs for Processor {
    fn runner(&self) -> &Runner {
        &self.runner
    }

    fn runner_mut(&mut self) -> &mut Runner {
        &mut self.runner
    }
}

impl Runs for Runner {
    fn runner(&self) -> &Runner {
        self
    }

    fn runner_mut(&mut self) -> &mut Runner {
        self
    }
}
