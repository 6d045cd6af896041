//! Learns where the sources are, from the bins that hold only one of them.
//!
//! Such a bin shows its source's true pan. Each bin votes for its pan in a histogram, with more weight the more
//! it looks like a single source. The peaks are taken as the sources, and old votes fade over several seconds.

use super::covariance::Point;
use crate::simd::*;
use crate::stereo::histogram::{PanBars, PanHistogram};

/// The sources are the centre, which must never move, and the four strongest others.
pub(super) const MAX_SOURCES: usize = 5;

/// The histogram covers pans from -1.1 to 1.1, so that a hard-panned source has a peak with two sides.
const GRID: PanBars = PanBars { centre: 110, per_pan: 100.0 };
const BARS: usize = GRID.count();
/// A peak must be this many times as high as the bars that lie `SHOULDER_BARS` bars to each side.
const MIN_PEAK_RATIO: f32 = 1.2;
const SHOULDER_BARS: usize = 4;
/// The minimum height of a peak, as a share of the highest. It is low, to find a voice that is seldom alone.
const MIN_PEAK_SHARE: f32 = 1e-3;
/// A bin's vote has little weight if the angle φ of its [source pair](super::pair) is larger than this.
const MAX_PHI_RADIANS: f32 = 0.012;
const DECAY_SECONDS: f32 = 8.0;
const VOTE_INTERVAL_SECONDS: f32 = 0.02;
const VOTING_FRAMES_PER_UPDATE: usize = 3;

/// A local maximum of the histogram.
#[derive(Clone, Copy, Default)]
struct Peak {
    prominence: f32,
    pan: f32,
}

pub(super) struct DirectionEstimator {
    histogram: PanHistogram,
    seconds_since_vote: f32,
    seconds_since_update: f32,
    voting_frames: usize,
    /// The first `count` entries are the sources, from left to right.
    pans: [f32; MAX_SOURCES],
    count: usize,
}

impl DirectionEstimator {
    pub fn new() -> Self {
        Self {
            histogram: PanHistogram::new(GRID),
            seconds_since_vote: 0.0,
            seconds_since_update: 0.0,
            voting_frames: 0,
            pans: [0.0; MAX_SOURCES],
            count: 0,
        }
    }

    pub fn reset(&mut self) {
        self.histogram.clear();
        self.seconds_since_vote = 0.0;
        self.seconds_since_update = 0.0;
        self.voting_frames = 0;
        self.count = 0;
    }

    pub fn pans(&self) -> &[f32] {
        &self.pans[..self.count]
    }

    /// Returns whether the bins of this frame should [vote](Self::vote).
    pub fn takes_votes(&self) -> bool {
        self.seconds_since_vote == 0.0
    }

    #[inline(always)]
    pub fn vote<S: Simd>(&mut self, power: Lanes<S>, point: Point<S>, pan: Lanes<S>) {
        // 1 - |point|² is sin²2φ.
        let impurity = (1.0 - point.dot(point)).mul_add(0.25 / (MAX_PHI_RADIANS * MAX_PHI_RADIANS), 1.0);
        // The weight is the power raised to 3/8, so that quiet sources still make peaks beside loud ones.
        let root = power.sqrt();
        let weights = root / (root.sqrt().sqrt() * impurity * impurity);
        for (&pan, &weight) in pan.iter().zip(weights.iter()) {
            self.histogram.add(pan, weight);
        }
    }

    /// Ends a frame that lasted `seconds`, and returns whether the pans were updated.
    pub fn advance(&mut self, seconds: f32) -> bool {
        self.seconds_since_vote += seconds;
        self.seconds_since_update += seconds;
        // The frame that is nearest to the end of the interval votes.
        if self.seconds_since_vote + seconds / 2.0 < VOTE_INTERVAL_SECONDS * 1.001 {
            return false;
        }
        self.seconds_since_vote = 0.0;
        self.voting_frames = (self.voting_frames + 1) % VOTING_FRAMES_PER_UPDATE;
        if self.voting_frames != 0 {
            return false;
        }
        // The end bars collect all anti-phase sound.
        self.histogram.sums[0] = 0.0;
        self.histogram.sums[BARS - 1] = 0.0;
        self.find_peaks();
        let retention = (-self.seconds_since_update / DECAY_SECONDS).exp();
        self.seconds_since_update = 0.0;
        for sum in &mut self.histogram.sums {
            *sum = *sum * retention + TINY;
        }
        true
    }

    fn find_peaks(&mut self) {
        let heights: [f32; BARS] = std::array::from_fn(|bar| self.histogram.height(bar));
        let min_height = MIN_PEAK_SHARE * heights.iter().copied().fold(0.0, f32::max);
        let mut strongest = [Peak::default(); MAX_SOURCES - 1];
        for bar in (SHOULDER_BARS..BARS - SHOULDER_BARS).filter(|bar| bar.abs_diff(GRID.centre) > 1) {
            let [before, height, after] = [heights[bar - 1], heights[bar], heights[bar + 1]];
            let base = heights[bar - SHOULDER_BARS].max(heights[bar + SHOULDER_BARS]);
            let is_peak =
                height > before && height >= after && height > min_height.max(MIN_PEAK_RATIO * base);
            if is_peak && height - base > strongest[0].prominence {
                // A parabola through the three bars places the peak between them.
                let vertex = 0.5 * (before - after) / ((before - height) + (after - height));
                strongest[0] = Peak { prominence: height - base, pan: GRID.pan(bar as f32 + vertex) };
                strongest.sort_unstable_by(|a, b| a.prominence.total_cmp(&b.prominence));
            }
        }
        self.count = 0;
        for pan in strongest.iter().filter(|peak| peak.prominence > 0.0).map(|peak| peak.pan).chain([0.0]) {
            self.pans[self.count] = pan;
            self.count += 1;
        }
        self.pans[..self.count].sort_unstable_by(f32::total_cmp);
    }
}
