//! Where sound lies by level and by delay at once.
//!
//! A bin's two levels give its pan, whatever its phase. The bins of each pan are summed by their phase alone, and the
//! inverse transform of those sums is a cross-correlation for that pan, with a peak at each source's delay.

use std::f32::consts::PI;

use num_complex::Complex32;

use crate::simd::*;
use crate::spectral::fft::SingleFft;
use crate::spectral::framing::Framing;
use crate::spectral::hops::Hops;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::Analyzer;

const HIGHEST_HZ: f32 = 12_000.0;
/// The correlation is worked out at this many points for each sample.
const FINENESS: usize = 4;
/// A peak must reach these shares of the highest at its own pan, and of the highest of all.
const MIN_HEIGHTS: [f32; 2] = [0.35, 0.05];
/// It must also stand this many standard deviations over chance.
const SIGNIFICANCE: f32 = 20.0;

/// A peak of the map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DelayedSource {
    /// From -1 to 1.
    pub pan: f32,
    /// By how much it is later on the right.
    pub milliseconds: f32,
    /// Its share of all votes.
    pub share: f32,
}

/// Its memory does not grow with the length of the sound.
pub struct DelayMap {
    framing: Framing,
    analyzer: Analyzer,
    hops: Hops,
    bins: usize,
    /// How much of the sums is left after a frame.
    kept: f32,
    /// By pan, then by bin.
    sums: Vec<Complex32>,
    /// The same votes without their phase, and for each pan the sum of their squares.
    votes: Vec<f32>,
    squares: Vec<f64>,
    correlator: SingleFft,
    spectrum: Spectrum,
}

impl DelayMap {
    /// The number of equally spaced pans from -1 to 1.
    pub const PANS: usize = 41;
    /// The longest delay to either side.
    pub const MAX_MILLISECONDS: f32 = 2.0;

    /// For a rate in [`RATES`](crate::RATES). Sound fades with the time constant `memory_seconds`, which may be infinite.
    pub fn new(rate: u32, memory_seconds: f32) -> Self {
        let framing = Framing::balanced(rate);
        let bins = ((HIGHEST_HZ / framing.bin_hz()) as usize).min(framing.size / 2) / LANES * LANES;
        Self {
            framing,
            analyzer: Analyzer::new(&framing),
            hops: Hops::new(framing.hop),
            bins,
            kept: (-framing.hop_seconds() / memory_seconds).exp(),
            sums: vec![Complex32::ZERO; Self::PANS * bins],
            votes: vec![0.0; Self::PANS * bins],
            squares: vec![0.0; Self::PANS],
            correlator: SingleFft::new(FINENESS * framing.size),
            spectrum: Spectrum::new(FINENESS * framing.size / 2 + 1),
        }
    }

    /// Takes any number of left and right pairs.
    pub fn push(&mut self, mut interleaved: &[f32]) {
        while self.hops.fill(&mut interleaved) {
            self.add_frame();
        }
    }

    fn add_frame(&mut self) {
        if self.kept < 1.0 {
            // Cut off long before the denormal range.
            self.sums
                .iter_mut()
                .for_each(|sum| *sum = if sum.l1_norm() > 1e-6 { *sum * self.kept } else { Complex32::ZERO });
        }
        let [left, right] = self.analyzer.push(&self.hops.left, &self.hops.right);
        let power = |spectrum: &Spectrum, bin: usize| spectrum.re[bin].powi(2) + spectrum.im[bin].powi(2);
        let floor =
            1e-10 + 1e-6 * (0..self.bins).map(|bin| power(left, bin) + power(right, bin)).fold(0.0, f32::max);
        for at in (0..self.bins).step_by(LANES) {
            let [places, weights, re, im]: [[f32; LANES]; 4] = vectorised!(simd => {
                let (left, right) = (left.load(simd, at), right.load(simd, at));
                let sizes = [(left.power() + TINY).sqrt(), (right.power() + TINY).sqrt()];
                let (power, phase) = (left.power() + right.power(), left.times_conjugate(right) * (1.0 / (sizes[0] * sizes[1])));
                let place = atan2(sizes[1], sizes[0]) * (2.0 / PI * (Self::PANS - 1) as f32);
                [place.into(), (power / (power + floor)).into(), phase.re.into(), phase.im.into()]
            });
            for lane in 0..LANES {
                let (row, bin) = ((places[lane] as usize).min(Self::PANS - 2), at + lane);
                // Without the tilt the treble's many bins would outvote the rest.
                let (past, weight) = (places[lane] - row as f32, weights[lane] / (bin as f32 + 8.0).sqrt());
                for (row, vote) in [(row, weight * (1.0 - past)), (row + 1, weight * past)] {
                    self.sums[row * self.bins + bin] += Complex32::new(re[lane], im[lane]) * vote;
                    self.votes[row * self.bins + bin] += vote;
                    self.squares[row] += f64::from(vote * vote);
                }
            }
        }
    }

    fn steps_per_millisecond(&self) -> f32 {
        FINENESS as f32 * self.framing.rate as f32 / 1000.0
    }

    /// From `reach` steps before no delay to as many after.
    fn correlate(&mut self, value: impl Fn(&Self, usize) -> Complex32, row: usize, reach: usize) -> Vec<f32> {
        for bin in 1..self.bins {
            let sum = value(self, row * self.bins + bin);
            self.spectrum.set(bin, sum.re / 2.0, -sum.im / 2.0);
        }
        self.correlator.inverse(&self.spectrum);
        let samples = &self.correlator.samples;
        (0..=2 * reach).map(|step| samples[(step + samples.len() - reach) % samples.len()]).collect()
    }

    /// For each pan, the correlation at equal steps from the most negative delay to the most positive.
    pub fn correlations(&mut self) -> Vec<Vec<f32>> {
        let reach = (Self::MAX_MILLISECONDS * self.steps_per_millisecond()) as usize;
        (0..Self::PANS).map(|row| self.correlate(|map, at| map.sums[at], row, reach)).collect()
    }

    /// A tonal source has many peaks, a period apart. This takes away those that belong to a pan's main peak.
    fn without_echoes(&mut self, row: usize, heights: &[f32]) -> Vec<f32> {
        let (centre, top) = (heights.len() / 2, highest(heights));
        let main = if heights[centre] >= 0.9 * top {
            centre
        } else {
            heights.iter().position(|&height| height == top).unwrap_or(centre)
        };
        let lone = self.correlate(|map, at| map.votes[at].into(), row, heights.len());
        let echo =
            |step: usize| heights[main] * lone[heights.len() + step - main] / (lone[heights.len()] + TINY);
        (0..heights.len())
            .map(|step| if step == main { heights[main] } else { heights[step] - echo(step).max(0.0) })
            .collect()
    }

    /// The peaks of all sound so far, for a map that forgets nothing. A source that is all on one side has no delay.
    pub fn sources(&mut self) -> Vec<DelayedSource> {
        let (map, per_millisecond) = (self.correlations(), self.steps_per_millisecond());
        let (top, total) =
            (highest(&map.concat()), self.votes.iter().map(|&vote| f64::from(vote)).sum::<f64>());
        let (mut sources, near) = (Vec::new(), (0.1 * per_millisecond) as usize);
        for (row, heights) in map.iter().enumerate().take(Self::PANS - 1).skip(1) {
            let chance = (self.squares[row] as f32 / 2.0).sqrt();
            let least =
                (MIN_HEIGHTS[0] * highest(heights)).max(MIN_HEIGHTS[1] * top).max(SIGNIFICANCE * chance);
            for (step, _) in
                self.without_echoes(row, heights).into_iter().enumerate().filter(|(_, own)| *own > least)
            {
                let rows = &map[row.saturating_sub(3)..Self::PANS.min(row + 4)];
                let steps = step.saturating_sub(near)..heights.len().min(step + near + 1);
                // Where sources share bins, the louder one's delay also shows faintly at the other's pan.
                let is_ghost = map.iter().any(|other| other[step] > 2.5 * heights[step])
                    && step.abs_diff(heights.len() / 2) > 2;
                if !is_ghost && rows.iter().all(|other| highest(&other[steps.clone()]) <= heights[step]) {
                    let [before, after] = [row - 1, row + 1].map(|row| map[row][step].max(0.0));
                    let sum = before + heights[step] + after;
                    sources.push(DelayedSource {
                        pan: 2.0 * (row as f32 + (after - before) / sum) / (Self::PANS - 1) as f32 - 1.0,
                        milliseconds: (step as f32 - (heights.len() / 2) as f32) / per_millisecond,
                        share: (f64::from(sum) / total) as f32,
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
