//! Cuts a spectrum into regions, each of which holds one peak and reaches to the valleys on both sides.

use crate::simd::*;

#[derive(Clone, Copy)]
pub(super) struct Region {
    /// The valley below the peak, which is the region's first bin.
    pub start: usize,
    pub peak: usize,
    /// The valley above the peak, which is the next region's first bin.
    pub end: usize,
}

pub(super) struct RegionFinder {
    bins: usize,
    /// The powers, with a vector of margin at each end, and then their smoothed values.
    padded: Floats,
    smoothed: Floats,
    regions: Vec<Region>,
}

/// A peak must not be this far under a bin within the window's main lobe, or it is only that one's side lobe.
const SIDE_LOBE_POWER: f32 = 0.01;

impl RegionFinder {
    pub fn new(bins: usize) -> Self {
        Self {
            bins,
            padded: zeros(bins + 2 * LANES),
            smoothed: zeros(bins),
            regions: Vec::with_capacity(bins),
        }
    }

    /// Returns the regions in rising order. They cover all bins, unless there is no peak.
    pub fn find(&mut self, powers: &[f32]) -> &[Region] {
        copy(powers, &mut self.padded[LANES..][..powers.len()]);
        vectorised!(simd => for at in (0..self.bins).step_by(LANES) {
            store(three_bin_sum(simd, &self.padded, at), &mut self.smoothed, at);
        });
        self.regions.clear();
        let powers = &self.smoothed[..self.bins];
        let mut valley = 0;
        for bin in 1..self.bins - 1 {
            let power = powers[bin];
            if power < powers[valley] {
                valley = bin;
            }
            let is_peak = power > powers[bin - 1] && power >= powers[bin + 1];
            if is_peak
                && power
                    > SIDE_LOBE_POWER
                        * powers[bin.saturating_sub(3)].max(powers[(bin + 3).min(self.bins - 1)])
            {
                let start = self.regions.last_mut().map_or(0, |below| {
                    below.end = valley;
                    valley
                });
                self.regions.push(Region { start, peak: bin, end: self.bins });
                valley = bin;
            }
        }
        &self.regions
    }
}
