//! Maps sound by its pan and by its delay between the channels.
//!
//! Each bin votes for the pan that its two levels give, with a phasor that holds its phase difference. The inverse
//! transform of one pan's votes is a cross-correlation for that pan, which has a peak at each source's delay.

use std::f32::consts::PI;

use num_complex::Complex32;

use crate::simd::*;
use crate::spectral::fft::SingleFft;
use crate::spectral::framing::Framing;
use crate::spectral::hops::HopBuffer;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::Analyzer;

const MAX_HZ: f32 = 12_000.0;
/// The correlation has this many lags for each sample.
const OVERSAMPLING: usize = 4;
/// A source's peak must reach these fractions of the highest peak at its own pan, and of the highest in the map.
const MIN_HEIGHT_IN_ROW: f32 = 0.35;
const MIN_HEIGHT_IN_MAP: f32 = 0.05;
/// The peak must also be this many standard deviations above chance.
const SIGNIFICANCE: f32 = 20.0;

/// A peak of the map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DelayedSource {
    /// The source's position, from -1 to 1.
    pub pan: f32,
    /// The source's delay in the right channel.
    pub milliseconds: f32,
    /// The source's share of all votes.
    pub share: f32,
}

/// A cross-correlation for each of [`PANS`](Self::PANS) rows. Its size does not grow with the length of the input.
pub struct DelayMap {
    framing: Framing,
    analyzer: Analyzer,
    hops: HopBuffer,
    bins: usize,
    /// The factor by which `sums` decay in each frame.
    decay: f32,
    /// The sums of the votes, by row and then by bin.
    sums: Vec<Complex32>,
    /// The sums of the votes' magnitudes, in the same order.
    votes: Vec<f32>,
    /// For each row, the sum of the votes' squared magnitudes.
    squares: Vec<f64>,
    correlator: SingleFft,
    spectrum: Spectrum,
}

impl DelayMap {
    /// The number of equally spaced pans from -1 to 1.
    pub const PANS: usize = 41;
    /// The longest delay to either side.
    pub const MAX_MILLISECONDS: f32 = 2.0;

    /// The rate must be in [`RATES`](crate::RATES). Votes decay with the time constant `decay_seconds`, which may be infinite.
    pub fn new(rate: u32, decay_seconds: f32) -> Self {
        let framing = Framing::balanced(rate);
        let bins = ((MAX_HZ / framing.bin_hz()) as usize).min(framing.size / 2) / LANES * LANES;
        Self {
            framing,
            analyzer: Analyzer::new(&framing),
            hops: HopBuffer::new(framing.hop),
            bins,
            decay: (-framing.hop_seconds() / decay_seconds).exp(),
            sums: vec![Complex32::ZERO; Self::PANS * bins],
            votes: vec![0.0; Self::PANS * bins],
            squares: vec![0.0; Self::PANS],
            correlator: SingleFft::new(OVERSAMPLING * framing.size),
            spectrum: Spectrum::new(OVERSAMPLING * framing.size / 2 + 1),
        }
    }

    /// Takes interleaved stereo of any length.
    pub fn push(&mut self, mut interleaved: &[f32]) {
        while self.hops.fill(&mut interleaved) {
            self.add_frame();
        }
    }

    fn add_frame(&mut self) {
        if self.decay < 1.0 {
            for sum in &mut self.sums {
                // Small sums are flushed to zero, so that they never become denormal.
                *sum = if sum.l1_norm() > 1e-6 { *sum * self.decay } else { Complex32::ZERO };
            }
        }
        let [left, right] = self.analyzer.push(&self.hops.left, &self.hops.right);
        let power = |spectrum: &Spectrum, bin: usize| spectrum.re[bin].powi(2) + spectrum.im[bin].powi(2);
        let max_power = (0..self.bins).map(|bin| power(left, bin) + power(right, bin)).fold(0.0, f32::max);
        let floor = 1e-10 + 1e-6 * max_power;
        for at in (0..self.bins).step_by(LANES) {
            let [positions, weights, re, im]: [[f32; LANES]; 4] = vectorised!(simd => {
                let left = left.load(simd, at);
                let right = right.load(simd, at);
                let left_magnitude = (left.power() + TINY).sqrt();
                let right_magnitude = (right.power() + TINY).sqrt();
                let power = left.power() + right.power();
                let phasor = left.times_conjugate(right) * (1.0 / (left_magnitude * right_magnitude));
                let position = atan2(right_magnitude, left_magnitude) * (2.0 / PI * (Self::PANS - 1) as f32);
                [position.into(), (power / (power + floor)).into(), phasor.re.into(), phasor.im.into()]
            });
            for lane in 0..LANES {
                let bin = at + lane;
                let row = (positions[lane] as usize).min(Self::PANS - 2);
                let fraction = positions[lane] - row as f32;
                // Without this tilt, the treble's many bins would outvote the rest.
                let weight = weights[lane] / (bin as f32 + 8.0).sqrt();
                for (row, vote) in [(row, weight * (1.0 - fraction)), (row + 1, weight * fraction)] {
                    self.sums[row * self.bins + bin] += Complex32::new(re[lane], im[lane]) * vote;
                    self.votes[row * self.bins + bin] += vote;
                    self.squares[row] += f64::from(vote * vote);
                }
            }
        }
    }

    fn lags_per_millisecond(&self) -> f32 {
        OVERSAMPLING as f32 * self.framing.rate as f32 / 1000.0
    }

    /// Transforms one row of the values that `value` reads, and returns the lags from `-max_lag` to `max_lag`.
    fn correlate(
        &mut self,
        value: impl Fn(&Self, usize) -> Complex32,
        row: usize,
        max_lag: usize,
    ) -> Vec<f32> {
        for bin in 1..self.bins {
            let sum = value(self, row * self.bins + bin);
            self.spectrum.set(bin, sum.re / 2.0, -sum.im / 2.0);
        }
        self.correlator.inverse(&self.spectrum);
        let samples = &self.correlator.samples;
        (0..=2 * max_lag).map(|lag| samples[(lag + samples.len() - max_lag) % samples.len()]).collect()
    }

    /// Returns each pan's correlation, at equal steps from the most negative delay to the most positive.
    pub fn correlations(&mut self) -> Vec<Vec<f32>> {
        let max_lag = (Self::MAX_MILLISECONDS * self.lags_per_millisecond()) as usize;
        (0..Self::PANS).map(|row| self.correlate(|map, at| map.sums[at], row, max_lag)).collect()
    }

    /// Subtracts the side lobes of a row's main peak. A tonal source has many of them, one period apart.
    fn without_side_lobes(&mut self, row: usize, heights: &[f32]) -> Vec<f32> {
        let lags = heights.len();
        let zero_lag = lags / 2;
        let top = highest(heights);
        let main = if heights[zero_lag] >= 0.9 * top {
            zero_lag
        } else {
            heights.iter().position(|&height| height == top).unwrap_or(zero_lag)
        };
        let autocorrelation = self.correlate(|map, at| map.votes[at].into(), row, lags);
        let side_lobe =
            |lag: usize| heights[main] * autocorrelation[lags + lag - main] / (autocorrelation[lags] + TINY);
        (0..lags)
            .map(|lag| if lag == main { heights[main] } else { heights[lag] - side_lobe(lag).max(0.0) })
            .collect()
    }

    /// Returns the peaks of a map whose votes do not decay. Hard-panned sources have no delay, and are left out.
    pub fn sources(&mut self) -> Vec<DelayedSource> {
        let map = self.correlations();
        let lags_per_millisecond = self.lags_per_millisecond();
        let peak_radius = (0.1 * lags_per_millisecond) as usize;
        let top = highest(&map.concat());
        let total_votes: f64 = self.votes.iter().map(|&vote| f64::from(vote)).sum();
        let mut sources = Vec::new();
        for (row, heights) in map.iter().enumerate().take(Self::PANS - 1).skip(1) {
            let zero_lag = heights.len() / 2;
            let deviation = (self.squares[row] as f32 / 2.0).sqrt();
            let min_height = (MIN_HEIGHT_IN_ROW * highest(heights))
                .max(MIN_HEIGHT_IN_MAP * top)
                .max(SIGNIFICANCE * deviation);
            let candidates = self.without_side_lobes(row, heights).into_iter().enumerate();
            for (lag, _) in candidates.filter(|(_, height)| *height > min_height) {
                let near_rows = &map[row.saturating_sub(3)..Self::PANS.min(row + 4)];
                let near_lags = lag.saturating_sub(peak_radius)..heights.len().min(lag + peak_radius + 1);
                let is_peak =
                    near_rows.iter().all(|other| highest(&other[near_lags.clone()]) <= heights[lag]);
                // Where sources share bins, the louder one's delay also shows faintly at the other's pan.
                let is_leakage =
                    lag.abs_diff(zero_lag) > 2 && map.iter().any(|other| other[lag] > 2.5 * heights[lag]);
                if is_peak && !is_leakage {
                    let [before, after] = [row - 1, row + 1].map(|row| map[row][lag].max(0.0));
                    let sum = before + heights[lag] + after;
                    sources.push(DelayedSource {
                        pan: 2.0 * (row as f32 + (after - before) / sum) / (Self::PANS - 1) as f32 - 1.0,
                        milliseconds: (lag as f32 - zero_lag as f32) / lags_per_millisecond,
                        share: (f64::from(sum) / total_votes) as f32,
                    });
                }
            }
        }
        sources
    }
}

fn highest(values: &[f32]) -> f32 {
    values.iter().copied().fold(0.0, f32::max)
}
