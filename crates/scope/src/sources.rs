//! Finds panned sources as the narrow peaks of a histogram.
//!
//! The paper's histogram of Mag(σ)·C also counts bins that sources share, which fill the space between
//! them and bury a quiet one. Here each bin's vote is weighted by how much it looks like a single source.

use std::f32::consts::FRAC_PI_2;

use stereofield_dsp::azimuth::Frame;
use stereofield_dsp::internal::{DelayedSource, PanBars, smoothed};

const BARS: PanBars = PanBars { centre: 2 * CELLS_PER_PAN, per_pan: CELLS_PER_PAN as f32 };
const CELLS_PER_PAN: usize = 100;
/// Pans lie on a circle, on which -2 and 2 are the same position.
const CELLS: usize = 4 * CELLS_PER_PAN;
/// A disagreement of this much pan halves a vote.
const PAN_TOLERANCE: f32 = 0.04;
/// A peak must be the highest within this many cells. Its share is counted over the same cells.
const PEAK_CELLS: isize = 5;
/// A peak is compared with the lowest point within this many cells on each side, and must exceed both by a factor.
const VALLEY_CELLS: isize = 10;
const MIN_CONTRAST: f64 = 2.0;
/// A peak must also rise by this many standard deviations of the votes, and by a share of the highest peak.
const MIN_SIGNIFICANCE: f64 = 4.0;
const MIN_HEIGHT: f64 = 0.01;
/// Bins under -100 dB hold only rounding noise and dither, whose position means nothing.
const MIN_MAGNITUDE: f32 = 1e-5;
const MIN_DELAY_MS: f32 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source {
    /// The pan, to two decimals. Beyond ±1 the source is in anti-phase.
    pub pan: f64,
    /// The delay of the right channel, to two decimals.
    pub delay_ms: f64,
    /// The fraction of the recording's magnitude that lies within 0.05 of `pan`.
    pub share: f64,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    votes: f64,
    variance: f64,
    magnitude: f64,
}

pub(crate) struct SourceFinder {
    cells: [Cell; CELLS],
    previous_pans: Vec<f32>,
}

/// Returns the shorter distance between two pans around the circle.
fn distance(first: f32, second: f32) -> f32 {
    let difference = (first - second).abs();
    difference.min(4.0 - difference)
}

impl SourceFinder {
    pub fn new(bins: usize) -> Self {
        Self { cells: [Cell::default(); CELLS], previous_pans: vec![0.0; bins] }
    }

    pub fn add(&mut self, frame: Frame<'_>) {
        for bin in (1..frame.pan.len() - 1).filter(|&bin| frame.magnitude[bin] > MIN_MAGNITUDE) {
            let pan = frame.pan[bin];
            let magnitude = frame.magnitude[bin];
            let clarity = frame.clarity[bin];
            // One source keeps its pan in the next bin and from the last frame, and its channels' phases
            // agree. Near a loudspeaker the far channel is faint, and its phase matters less.
            let bin_distance = distance(pan, frame.pan[bin - 1]).min(distance(pan, frame.pan[bin + 1]));
            let frame_distance = distance(pan, self.previous_pans[bin]);
            let evenness = ((1.0 - pan.abs()).abs()).min(1.0 / FRAC_PI_2);
            let phase = evenness * evenness * (1.0 - clarity) / (clarity + 1e-6);
            let disagreement =
                (bin_distance.powi(2) + frame_distance.powi(2) + phase) / PAN_TOLERANCE.powi(2);
            // Taking the root of the magnitude keeps loud sources from outvoting quiet ones.
            let vote = f64::from(magnitude.sqrt() / (1.0 + disagreement * disagreement));
            let cell = &mut self.cells[BARS.bar(pan) % CELLS];
            cell.votes += vote;
            cell.variance += vote * vote;
            cell.magnitude += f64::from(magnitude);
        }
        self.previous_pans.copy_from_slice(frame.pan);
    }

    fn cell(&self, index: isize) -> Cell {
        self.cells[index.rem_euclid(CELLS as isize) as usize]
    }

    fn smoothed(&self, index: isize) -> f64 {
        smoothed([-1, 0, 1].map(|offset| self.cell(index + offset).votes)) / 2.0
    }

    fn is_peak(&self, index: isize, highest: f64) -> bool {
        let height = self.smoothed(index);
        let is_top = (1..=PEAK_CELLS)
            .all(|offset| self.smoothed(index - offset) < height && self.smoothed(index + offset) <= height);
        let valley = |side: isize| {
            (1..=VALLEY_CELLS).map(|offset| self.smoothed(index + side * offset)).fold(height, f64::min)
        };
        let base = valley(-1).max(valley(1));
        let deviation = (-1..=1).map(|offset| self.cell(index + offset).variance).sum::<f64>().sqrt();
        is_top
            && height > MIN_CONTRAST * base
            && height - base > (MIN_SIGNIFICANCE * deviation).max(MIN_HEIGHT * highest)
    }

    /// Returns the sources from left to right.
    pub fn sources(&self) -> Vec<Source> {
        let indices = 1..=CELLS as isize;
        let highest = indices.clone().map(|index| self.smoothed(index)).fold(0.0, f64::max);
        let total: f64 = self.cells.iter().map(|cell| cell.magnitude).sum();
        let source = |index: isize| Source {
            pan: (index - CELLS as isize / 2) as f64 / CELLS_PER_PAN as f64,
            delay_ms: 0.0,
            share: (-PEAK_CELLS..=PEAK_CELLS).map(|offset| self.cell(index + offset).magnitude).sum::<f64>()
                / total,
        };
        indices.filter(|&index| self.is_peak(index, highest)).map(source).collect()
    }
}

/// Adds the sources that are panned by delay. Their bass is in phase too, so one may have been found without its delay.
pub(crate) fn with_delays(mut sources: Vec<Source>, peaks: &[DelayedSource]) -> Vec<Source> {
    // Adding zero turns -0 into 0.
    let rounded = |value: f32| (f64::from(value) * 100.0).round() / 100.0 + 0.0;
    let is_near = |peak: &DelayedSource, pan: f64| (f64::from(peak.pan) - pan).abs() < 0.08;
    // A source in anti-phase has spurious peaks on both sides of zero delay, at the pan that its levels give.
    let is_spurious = |peak: &DelayedSource| {
        let mut anti_phase = sources.iter().filter(|source| source.pan.abs() > 1.0);
        anti_phase.any(|source| is_near(peak, source.pan.signum() * 2.0 - source.pan))
    };
    let peaks = Vec::from_iter(peaks.iter().copied().filter(|peak| !is_spurious(peak)));
    let (delayed, undelayed): (Vec<DelayedSource>, Vec<_>) =
        peaks.iter().partition(|peak| peak.milliseconds.abs() >= MIN_DELAY_MS);
    sources.retain(|source| {
        undelayed.iter().any(|peak| is_near(peak, source.pan))
            || !delayed.iter().any(|peak| is_near(peak, source.pan))
    });
    let source = |peak: &DelayedSource| Source {
        pan: rounded(peak.pan),
        delay_ms: rounded(peak.milliseconds),
        share: peak.share.into(),
    };
    sources.extend(delayed.iter().map(source));
    sources.sort_by(|a, b| a.pan.total_cmp(&b.pan).then(b.delay_ms.total_cmp(&a.delay_ms)));
    sources
}
