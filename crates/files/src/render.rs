//! Runs a reader's sound through a chain, without the chain's delay.

use anyhow::Result;
use stereofield_chain::plan::{Plan, Request};
use stereofield_dsp::internal::Runner;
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
    peak: f32,
}

impl Meter {
    pub fn take_input(&mut self, sound: &[f32]) {
        self.invalid += sound.iter().filter(|sample| sample.is_nan() || sample.abs() > 1024.0).count();
    }

    pub fn take_output(&mut self, sound: &[f32]) {
        // Rounding alone may lift a full-scale sample a little.
        let clipped = sound.iter().filter(|sample| sample.abs() > 1.0001).count();
        if clipped > 0 {
            self.clipped += clipped;
            self.peak = sound.iter().fold(self.peak, |peak, sample| peak.max(sample.abs()));
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> + use<> {
        let level = 20.0 * self.peak.log10();
        let counts = [
            (self.invalid, "input samples are NaN or over +60 dBFS, and were silenced".to_owned()),
            (
                self.clipped,
                format!("samples clip, at up to {level:+.1} dBFS; add limiter=true to the last effect"),
            ),
        ];
        counts.into_iter().filter(|(count, _)| *count > 0).map(|(count, text)| format!("{count} {text}"))
    }
}

/// Many files have surround sound without saying which channel is which, so the layout is guessed.
pub(crate) fn plan(stages: &[Settings], rate: u32, input: Layout, wanted: Option<Layout>) -> Result<Plan> {
    Plan::new(stages, Request { guesses_layout: true, ..Request::new(rate, input, wanted) })
}

pub(crate) struct Renderer {
    chain: Aligned<Runner>,
    /// Of what it gives.
    pub layout: Layout,
    warnings: Vec<String>,
}

impl Renderer {
    pub fn new(stages: &[Settings], input: Format, wanted: Option<Layout>) -> Result<Self> {
        let Plan { route, notices, .. } = plan(stages, input.rate, input.layout, wanted)?;
        let warnings = notices.iter().map(ToString::to_string).collect();
        Ok(Self { chain: Aligned::new(Runner::new(stages, &route)?), layout: route.output, warnings })
    }

    /// Hands all the sound to `take`, and returns the warnings.
    pub fn run(
        &mut self,
        reader: &mut Reader,
        mut progress: impl FnMut(Progress),
        mut take: impl FnMut(&mut [f32]) -> Result<()>,
    ) -> Result<Vec<String>> {
        let (mut output, mut meter, mut is_over) = (Vec::new(), Meter::default(), false);
        while !is_over {
            let input = reader.next()?;
            is_over = input.is_empty();
            meter.take_input(input);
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
            meter.take_output(&output);
            take(&mut output)?;
            progress(reader.progress());
        }
        Ok(self.warnings.drain(..).chain(meter.warnings()).collect())
    }
}
