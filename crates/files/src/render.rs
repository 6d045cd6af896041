//! Runs a reader's sound through a chain, without the chain's delay.

use anyhow::Result;
use stereofield_dsp::internal::Pipeline;
use stereofield_dsp::plan::{Plan, Request};
use stereofield_dsp::{Aligned, Ending, Layout, Report, Settings};

use crate::outcome::Progress;
use crate::reader::Reader;
use crate::wav::Format;

/// Counts what the user should know of in the sound before and after a chain.
#[derive(Default)]
pub(crate) struct Meter {
    /// Not a number, or so large that the effects take it for garbage.
    invalid: usize,
    clipped: usize,
    /// The largest output sample.
    peak: f32,
}

impl Meter {
    pub fn take_input(&mut self, sound: &[f32]) {
        self.invalid += sound.iter().filter(|sample| sample.is_nan() || sample.abs() > 1024.0).count();
    }

    pub fn take_output(&mut self, sound: &[f32]) {
        // Rounding alone may lift a full-scale sample a little.
        self.clipped += sound.iter().filter(|sample| sample.abs() > 1.0001).count();
        // The bits of positive floats are ordered as the floats are, and the maximum of integers vectorises.
        let bits = sound.iter().fold(self.peak.to_bits(), |peak, sample| peak.max(sample.abs().to_bits()));
        self.peak = f32::from_bits(bits);
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> + use<> {
        let level = 20.0 * self.peak.log10();
        let counts = [
            (self.invalid, "input samples are NaN or over +60 dBFS, and were silenced".to_owned()),
            (
                self.clipped,
                format!(
                    "samples clip, at up to {level:+.1} dBFS, because the limiter or every effect is off"
                ),
            ),
        ];
        counts.into_iter().filter(|(count, _)| *count > 0).map(|(count, text)| format!("{count} {text}"))
    }
}

/// Many files have surround sound without saying which channel is which, so the layout is guessed.
pub(crate) fn plan(stages: &[Settings], rate: u32, input: Layout, wanted: Option<Layout>) -> Result<Plan> {
    Ok(Plan::new(stages, Request { guesses_layout: true, ..Request::new(rate, input, wanted) })?)
}

pub(crate) struct Renderer {
    chain: Aligned<Pipeline>,
    /// Of what it gives.
    pub layout: Layout,
    meter: Meter,
    warnings: Vec<String>,
}

impl Renderer {
    pub fn new(stages: &[Settings], input: Format, wanted: Option<Layout>) -> Result<Self> {
        let plan = plan(stages, input.rate, input.layout, wanted)?;
        let warnings = plan.notices.iter().map(ToString::to_string).collect();
        let chain = Aligned::new(Pipeline::new(stages, &plan)?);
        Ok(Self { chain, layout: plan.output(), meter: Meter::default(), warnings })
    }

    pub fn limits(&self) -> bool {
        self.chain.processor().is_limiting()
    }

    pub fn set_ceiling(&mut self, ceiling: f32) {
        self.chain.processors_mut().for_each(|pipeline| pipeline.set_ceiling(ceiling));
    }

    /// The largest sample that it has given.
    pub fn peak(&self) -> f32 {
        self.meter.peak
    }

    /// Hands all the sound to `take`, and returns the warnings.
    pub fn run(
        &mut self,
        reader: &mut Reader,
        mut progress: impl FnMut(Progress),
        mut take: impl FnMut(&mut [f32]) -> Result<()>,
    ) -> Result<Vec<String>> {
        let mut output = Vec::new();
        let mut is_over = false;
        while !is_over {
            let input = reader.next()?;
            is_over = input.is_empty();
            self.meter.take_input(input);
            output.clear();
            if is_over {
                self.chain.drain(Ending::Final, &mut output)
            } else {
                self.chain.push(input, &mut output)
            }
            while let Some(report) = self.chain.report() {
                if let Report::Warning(text) = report
                    && !self.warnings.iter().any(|known| known == text)
                {
                    self.warnings.push(text.to_owned());
                }
            }
            self.meter.take_output(&output);
            take(&mut output)?;
            progress(reader.progress());
        }
        Ok(self.warnings.drain(..).chain(self.meter.warnings()).collect())
    }
}
