//! Runs decoded audio through a chain, and compensates the chain's latency.

use anyhow::Result;
use stereofield_dsp::internal::Pipeline;
use stereofield_dsp::params::BYPASS;
use stereofield_dsp::plan::{Plan, Request};
use stereofield_dsp::{Aligned, Ending, Layout, Report, Settings};

use crate::decoder::Decoder;
use crate::outcome::Progress;
use crate::stems::Stem;
use crate::wav::PcmFormat;

/// The effects silence samples above this level, which is +60 dBFS.
const MAX_INPUT: f32 = 1024.0;

/// Counts the invalid samples before a chain, and the clipped samples after it.
#[derive(Default)]
pub(crate) struct ClipMeter {
    /// The number of input samples that are NaN or above `MAX_INPUT`.
    invalid: usize,
    clipped: usize,
    /// The largest output sample.
    pub peak: f32,
}

impl ClipMeter {
    pub fn measure_input(&mut self, samples: &[f32]) {
        self.invalid += samples.iter().filter(|sample| sample.is_nan() || sample.abs() > MAX_INPUT).count();
    }

    pub fn measure_output(&mut self, samples: &[f32]) {
        // Rounding alone may lift a full-scale sample a little.
        self.clipped += samples.iter().filter(|sample| sample.abs() > 1.0001).count();
        // The bits of positive floats are ordered as the floats are, and the maximum of integers vectorises.
        let bits = samples.iter().fold(self.peak.to_bits(), |peak, sample| peak.max(sample.abs().to_bits()));
        self.peak = f32::from_bits(bits);
    }

    pub fn warnings(&self) -> Vec<String> {
        let Self { invalid, clipped, peak } = *self;
        let mut warnings = Vec::new();
        if invalid > 0 {
            warnings.push(format!("{invalid} input samples are NaN or over +60 dBFS, and were silenced"));
        }
        if clipped > 0 {
            let db = 20.0 * peak.log10();
            warnings.push(format!(
                "{clipped} samples clip, at up to {db:+.1} dBFS, because the limiter or every effect is off"
            ));
        }
        warnings
    }
}

/// Plans a chain for a file. Many surround files do not name their channels, so the plan may guess the layout.
pub(crate) fn plan(effects: &[Settings], rate: u32, input: Layout, output: Option<Layout>) -> Result<Plan> {
    Ok(Plan::new(effects, Request { guesses_layout: true, ..Request::new(rate, input, output) })?)
}

pub(crate) struct Renderer {
    chain: Aligned<Pipeline>,
    /// If only one stem is rendered: which one, and the same chain in a bypass, whose output is the sum of both.
    stem: Option<(Stem, Aligned<Pipeline>)>,
    pub output_layout: Layout,
    pub meter: ClipMeter,
    warnings: Vec<String>,
}

impl Renderer {
    pub fn new(effects: &[Settings], input: PcmFormat, output: Option<Layout>) -> Result<Self> {
        let plan = plan(effects, input.rate, input.layout, output)?;
        let warnings = plan.notices.iter().map(ToString::to_string).collect();
        let chain = Aligned::new(Pipeline::new(effects, &plan)?);
        Ok(Self { chain, stem: None, output_layout: plan.output(), meter: ClipMeter::default(), warnings })
    }

    /// Makes a renderer of one of the two parts into which the chain splits its input.
    pub fn for_stem(
        stem: Stem,
        effects: &[Settings],
        input: PcmFormat,
        output: Option<Layout>,
    ) -> Result<Self> {
        let mut bypassed = effects.to_vec();
        bypassed.iter_mut().for_each(|effect| effect.set(BYPASS, 1.0));
        Ok(Self {
            stem: Some((stem, Self::new(&bypassed, input, output)?.chain)),
            ..Self::new(effects, input, output)?
        })
    }

    pub fn has_limiter(&self) -> bool {
        !matches!(self.stem, Some((Stem::Rest, _))) && self.chain.processor().is_limiting()
    }

    pub fn set_headroom(&mut self, db: f32) {
        for pipeline in self.chain.processors_mut() {
            pipeline.set_ceiling(10_f32.powf(-db / 20.0));
        }
    }

    /// Processes the whole track, passes each block to `consume`, and returns the warnings.
    pub fn run(
        &mut self,
        decoder: &mut Decoder,
        mut progress: impl FnMut(Progress),
        mut consume: impl FnMut(&mut [f32]) -> Result<()>,
    ) -> Result<Vec<String>> {
        let mut output = Vec::new();
        let mut whole = Vec::new();
        let mut is_at_end = false;
        while !is_at_end {
            let input = decoder.next_block()?;
            is_at_end = input.is_empty();
            self.meter.measure_input(input);
            render(&mut self.chain, input, &mut output);
            if let Some((stem, bypassed)) = &mut self.stem {
                render(bypassed, input, &mut whole);
                output
                    .iter_mut()
                    .zip(&whole)
                    .for_each(|(sample, &whole)| *sample = stem.sample(*sample, whole));
            }
            while let Some(report) = self.chain.report() {
                if let Report::Warning(text) = report
                    && !self.warnings.iter().any(|known| known == text)
                {
                    self.warnings.push(text.to_owned());
                }
            }
            self.meter.measure_output(&output);
            consume(&mut output)?;
            progress(decoder.progress());
        }
        Ok(self.warnings.drain(..).chain(self.meter.warnings()).collect())
    }
}

/// Replaces `output` by the next block. An empty input ends the stream.
fn render(chain: &mut Aligned<Pipeline>, input: &[f32], output: &mut Vec<f32>) {
    output.clear();
    if input.is_empty() { chain.drain(Ending::Final, output) } else { chain.push(input, output) }
}
