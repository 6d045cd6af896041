//! Learns where the sources are, from the bins that hold only one of them.
//!
//! Such a bin shows its source's true pan. Each bin votes for its pan in a histogram, with more weight the more
//! it looks like a single source. The peaks are taken as the sources, and old votes fade over several seconds.

use super::covariance::Point;
use crate::simd::*;
use crate::stereo::histogram::{PanBars, PanHistogram};

/// The centre, which must never move, and the four strongest others.
pub(super) const MAX_SOURCES: usize = 5;

/// Pans from -1.1 to 1.1, so that a hard-panned source has a peak with two sides.
const GRID: PanBars = PanBars { centre: 110, per_pan: 100.0 };
const BARS: usize = GRID.count();
/// A peak must be this many times as high as the bars that lie `SHOULDER` bars to each side.
const PROMINENCE: f32 = 1.2;
const SHOULDER: usize = 4;
/// The least height of a peak, as a share of the highest. It is low, to find a voice that is seldom alone.
const WEAKEST_PEAK: f32 = 1e-3;
/// Bins whose spread φ passes this, in radians, hardly count.
const PURE_SPREAD: f32 = 0.012;
const MEMORY_SECONDS: f32 = 8.0;
const COUNT_SECONDS: f32 = 0.02;
const COUNTS_PER_UPDATE: usize = 3;

pub(super) struct Directions {
    histogram: PanHistogram,
    /// The time since the frame that was counted last began, and the same for the last update of the pans.
    since_count: f32,
    since_update: f32,
    counts: usize,
    /// From left to right.
    pans: [f32; MAX_SOURCES],
    count: usize,
}

impl Directions {
    pub fn new() -> Self {
        Self {
            histogram: PanHistogram::new(GRID),
            since_count: 0.0,
            since_update: 0.0,
            counts: 0,
            pans: [0.0; MAX_SOURCES],
            count: 0,
        }
    }

    pub fn reset(&mut self) {
        self.histogram.clear();
        (self.since_count, self.since_update, self.counts, self.count) = (0.0, 0.0, 0, 0);
    }

    pub fn pans(&self) -> &[f32] {
        &self.pans[..self.count]
    }

    /// Whether this frame's bins should be [counted](Self::count).
    pub fn is_counting(&self) -> bool {
        self.since_count == 0.0
    }

    #[inline(always)]
    pub fn count<S: Simd>(&mut self, power: Lanes<S>, point: Point<S>, pan: Lanes<S>) {
        // 1 - |point|² is sin²2φ.
        let impurity = (1.0 - point.dot(point)).mul_add(0.25 / (PURE_SPREAD * PURE_SPREAD), 1.0);
        // The weight is the power raised to 3/8, so that quiet sources still make peaks beside loud ones.
        let root = power.sqrt();
        let weights = root / (root.sqrt().sqrt() * impurity * impurity);
        pan.iter().zip(weights.iter()).for_each(|(&pan, &weight)| self.histogram.add(pan, weight));
    }

    /// Ends a frame that took `seconds`, and tells whether the pans were found anew.
    pub fn advance(&mut self, seconds: f32) -> bool {
        (self.since_count, self.since_update) = (self.since_count + seconds, self.since_update + seconds);
        // The frame nearest to the time is counted.
        if self.since_count + seconds / 2.0 < COUNT_SECONDS * 1.001 {
            return false;
        }
        (self.since_count, self.counts) = (0.0, (self.counts + 1) % COUNTS_PER_UPDATE);
        if self.counts == 0 {
            // The end bars gather all anti-phase sound.
            (self.histogram.sums[0], self.histogram.sums[BARS - 1]) = (0.0, 0.0);
            self.find_peaks();
            let retention = (-std::mem::take(&mut self.since_update) / MEMORY_SECONDS).exp();
            self.histogram.sums.iter_mut().for_each(|sum| *sum = *sum * retention + TINY);
        }
        self.counts == 0
    }

    fn find_peaks(&mut self) {
        let heights: [f32; BARS] = std::array::from_fn(|bar| self.histogram.height(bar));
        let weakest = WEAKEST_PEAK * heights.iter().copied().fold(0.0, f32::max);
        let mut best = [(0.0, 0.0); MAX_SOURCES - 1];
        for bar in (SHOULDER..BARS - SHOULDER).filter(|bar| bar.abs_diff(GRID.centre) > 1) {
            let [before, height, after] = [heights[bar - 1], heights[bar], heights[bar + 1]];
            let base = heights[bar - SHOULDER].max(heights[bar + SHOULDER]);
            let is_peak = height > before && height >= after && height > weakest.max(PROMINENCE * base);
            if is_peak && height - base > best[0].0 {
                let vertex = 0.5 * (before - after) / ((before - height) + (after - height));
                best[0] = (height - base, GRID.pan(bar as f32 + vertex));
                best.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            }
        }
        self.count = 0;
        for pan in best.iter().filter(|peak| peak.0 > 0.0).map(|peak| peak.1).chain([0.0]) {
            self.pans[self.count] = pan;
            self.count += 1;
        }
        self.pans[..self.count].sort_unstable_by(f32::total_cmp);
    }
}
