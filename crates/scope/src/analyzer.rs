//! Measures a whole recording: how its two channels relate, and where its sources are.
//!
//! The audio is pushed in block by block, and only sums are kept, so memory does not grow with its length.

use anyhow::Result;
use stereofield_dsp::azimuth::AzimuthAnalyzer;
use stereofield_dsp::internal::{DelayMap, Skew, is_mono};

use crate::skew::SkewAverage;
use crate::sources::{Source, SourceFinder, with_delays};

/// A channel that is 40 dB under the other counts as empty, which allows for dither and lossy coding.
const MIN_POWER_RATIO: f64 = 1e-4;
/// Below this correlation one channel counts as inverted. That of a normal mix is seldom negative at all.
const INVERTED_CORRELATION: f64 = -0.3;

/// How the two channels relate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channels {
    Stereo,
    DualMono,
    /// One channel probably has its polarity reversed.
    Inverted,
    LeftOnly,
    RightOnly,
    Silent,
}

#[derive(Clone, Debug)]
pub struct Findings {
    pub seconds: f64,
    pub channels: Channels,
    /// The sources are sorted from left to right.
    pub sources: Vec<Source>,
    pub skew: Option<Skew>,
    /// The correlation of the channels, from -1 to 1. It is `None` if a channel is empty.
    pub correlation: Option<f64>,
    /// The right channel's level relative to the left's. It is `None` if a channel is empty.
    pub balance_db: Option<f64>,
    /// The mean clarity, weighted by magnitude. It is 1 for a single source, about ½ for diffuse sound, and `None` for
    /// silence.
    pub clarity: Option<f64>,
}

#[derive(Default)]
struct Sums {
    left: f64,
    right: f64,
    left_squared: f64,
    right_squared: f64,
    product: f64,
}

pub struct ImageAnalyzer {
    rate: u32,
    analyzer: AzimuthAnalyzer,
    finder: SourceFinder,
    delays: DelayMap,
    skew: SkewAverage,
    frames: u64,
    sums: Sums,
    magnitude: f64,
    clear_magnitude: f64,
}

impl ImageAnalyzer {
    pub fn new(rate: u32) -> Result<Self> {
        let analyzer = AzimuthAnalyzer::new(rate)?;
        let finder = SourceFinder::new(analyzer.bins());
        Ok(Self {
            rate,
            analyzer,
            finder,
            delays: DelayMap::new(rate, f32::INFINITY),
            skew: SkewAverage::new(rate),
            frames: 0,
            sums: Sums::default(),
            magnitude: 0.0,
            clear_magnitude: 0.0,
        })
    }

    /// Adds interleaved samples. Those that are not finite count as zero.
    pub fn push(&mut self, samples: &[f32]) {
        for pair in samples.as_chunks().0 {
            let [left, right] = pair.map(|sample| if sample.is_finite() { f64::from(sample) } else { 0.0 });
            self.sums.left += left;
            self.sums.right += right;
            self.sums.left_squared += left * left;
            self.sums.right_squared += right * right;
            self.sums.product += left * right;
            self.frames += 1;
        }
        self.delays.push(samples);
        self.skew.push(samples);
        self.analyze(samples);
    }

    fn analyze(&mut self, samples: &[f32]) {
        self.analyzer.push(samples, |frame| {
            self.finder.add(frame);
            for (&magnitude, &clarity) in frame.magnitude.iter().zip(frame.clarity) {
                self.magnitude += f64::from(magnitude);
                self.clear_magnitude += f64::from(magnitude * clarity);
            }
        });
    }

    pub fn finish(mut self) -> Findings {
        // Silence completes the last frame.
        self.analyze(&vec![0.0; 2 * self.analyzer.hop()]);
        // The means are subtracted, so that a DC offset is not taken for sound.
        let sums = &self.sums;
        let mean = |sum: f64| sum / self.frames.max(1) as f64;
        let left = mean(sums.left_squared) - mean(sums.left).powi(2);
        let right = mean(sums.right_squared) - mean(sums.right).powi(2);
        let product = mean(sums.product) - mean(sums.left) * mean(sums.right);
        let is_audible = |power: f64| power > 1e-14;
        let has_both = is_audible(left) && is_audible(right);
        let correlation = has_both.then(|| (product / (left * right).sqrt()).clamp(-1.0, 1.0));
        let channels = match correlation {
            _ if !is_audible(left + right) => Channels::Silent,
            _ if right < MIN_POWER_RATIO * left => Channels::LeftOnly,
            _ if left < MIN_POWER_RATIO * right => Channels::RightOnly,
            _ if is_mono(left + right + 2.0 * product, left + right - 2.0 * product) => Channels::DualMono,
            Some(..INVERTED_CORRELATION) => Channels::Inverted,
            _ => Channels::Stereo,
        };
        let is_silent = channels == Channels::Silent;
        let sources = with_delays(self.finder.sources(), &self.delays.sources());
        Findings {
            seconds: self.frames as f64 / f64::from(self.rate),
            channels,
            sources: if is_silent { Vec::new() } else { sources },
            skew: self.skew.skew(),
            correlation,
            balance_db: has_both.then(|| 10.0 * (right / left).log10()),
            clarity: (!is_silent && self.magnitude > 0.0).then(|| self.clear_magnitude / self.magnitude),
        }
    }
}
