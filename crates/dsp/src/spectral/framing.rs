//! Chooses the frame sizes and the windows for each latency mode and sample rate.
//!
//! A long frame resolves frequencies finely, but normally delays the sound by its whole length. The low-latency mode
//! avoids that with an asymmetric window: it analyses a long frame, and synthesises only the newest part, the span.
//! Sizes scale with the rate, so that a frame lasts about as long at every rate.

use std::f64::consts::PI;

use crate::params::{FFT_SIZE, LatencyMode, OVERLAP, Settings};

/// Returns the number of frames in a tick, which is two thirds of a millisecond and the unit of short delays. The low
/// mode's 6 ms are eight ticks for its span, and the limiter's look-ahead.
pub(crate) fn tick(rate: u32) -> usize {
    rate as usize / 1500
}

/// Returns the size nearest in duration to `size_at_48k` that transforms fast: a power of two, or three times one.
pub(crate) fn scaled_size(size_at_48k: usize, rate: u32) -> usize {
    let ideal = size_at_48k as f64 * f64::from(rate) / 48_000.0;
    let distance = |size: &usize| (*size as f64 / ideal).ln().abs();
    let sizes = (4..20).flat_map(|power| [2 << power, 3 << power]);
    sizes.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(size_at_48k)
}

/// The sizes of an STFT, in samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Framing {
    pub rate: u32,
    /// The length of the analysis window and of the transform.
    pub size: usize,
    /// The number of a frame's newest samples that are synthesised. This alone sets the latency.
    pub span: usize,
    pub hop: usize,
}

impl Framing {
    pub fn new(settings: &Settings, rate: u32) -> Self {
        let mode = settings.choice::<LatencyMode>();
        let size = match settings.get(FFT_SIZE) as usize {
            0 => scaled_size(if mode == LatencyMode::Quality { 4096 } else { 2048 }, rate),
            size => size,
        };
        let span = if mode == LatencyMode::Low { size.min(8 * tick(rate)) } else { size };
        let overlap = match (settings.get(OVERLAP) as usize, mode) {
            (0, LatencyMode::Quality) => 4,
            (0, _) => 2,
            (overlap, _) => overlap,
        };
        Self { rate, size, span, hop: span / overlap }
    }

    /// Returns the framing of the default latency mode.
    pub fn balanced(rate: u32) -> Self {
        let size = scaled_size(2048, rate);
        Self { rate, size, span: size, hop: size / 2 }
    }

    /// Returns the delay from a hop of the STFT's input to that hop of its output, in frames.
    pub fn delay(&self) -> usize {
        self.span - self.hop
    }

    pub fn bins(&self) -> usize {
        self.size / 2 + 1
    }

    pub fn bin_hz(&self) -> f32 {
        self.rate as f32 / self.size as f32
    }

    pub fn hop_seconds(&self) -> f32 {
        self.hop as f32 / self.rate as f32
    }

    /// Returns a sine window whose fall takes half the span, and whose rise takes the remainder of the frame.
    pub fn analysis_window(&self) -> Vec<f32> {
        let fall = self.span / 2;
        let rise = self.size - fall;
        let quarter_sine =
            |n: usize, length: usize| (PI / 2.0 * (n as f64 + 0.5) / length as f64).sin() as f32;
        (0..rise)
            .map(|n| quarter_sine(n, rise))
            .chain((0..fall).rev().map(|n| quarter_sine(n, fall)))
            .collect()
    }

    /// Returns sample `n` of a Hann window over the span.
    pub fn hann(&self, n: usize) -> f64 {
        (PI * (n as f64 + 0.5) / self.span as f64).sin().powi(2)
    }

    /// Returns the window for the last `span` samples. Its product with the analysis window is a Hann window, scaled so
    /// that the overlapping frames sum to one.
    pub fn synthesis_window(&self) -> Vec<f32> {
        let scale = 2.0 * self.hop as f64 / self.span as f64;
        let analysis = self.analysis_window();
        let newest = analysis[self.size - self.span..].iter().enumerate();
        newest.map(|(n, &weight)| (scale * self.hann(n) / f64::from(weight)) as f32).collect()
    }
}
