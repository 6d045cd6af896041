//! Finds the peaks between samples by oversampling four times, as ITU-R BS.1770 describes.

use std::f32::consts::PI;

use crate::simd::vectorised;

/// The largest number of samples on each side of a point that are used to interpolate it. The standard's example uses six.
const MAX_REACH: usize = 10;
/// The number of samples that are tested against the ceiling at a time.
const BLOCK: usize = 128;
/// An interpolated point lies no further from the line between its two neighbours than this many times the largest
/// second difference within its reach.
const MAX_BULGE: f32 = 0.5;

pub(super) struct TruePeak {
    /// For each sample within reach, its weights in the points at a quarter, a half and three quarters of an interval.
    weights: Vec<[f32; 3]>,
}

impl TruePeak {
    /// Creates a meter that uses at most `taps` samples for each point.
    pub fn new(taps: usize) -> Self {
        let reach = MAX_REACH.min(taps / 2);
        let weight = |tap: usize, fraction: f32| {
            let distance = (tap + 1) as f32 - reach as f32 - fraction;
            let window = 0.54 + 0.46 * (PI * distance / reach as f32).cos();
            window * (PI * distance).sin() / (PI * distance)
        };
        let normalised = |tap: usize, fraction: f32| {
            weight(tap, fraction) / (0..2 * reach).map(|tap| weight(tap, fraction)).sum::<f32>()
        };
        let weights = (0..2 * reach).map(|tap| [0.25, 0.5, 0.75].map(|fraction| normalised(tap, fraction)));
        Self { weights: weights.collect() }
    }

    /// Returns the number of samples on each side on which a peak depends.
    pub fn reach(&self) -> usize {
        self.weights.len() / 2
    }

    /// Raises `peaks[n]` to the true peak from `samples[n + reach - 1]` up to the sample after it. Blocks that cannot
    /// exceed `ceiling` are skipped. Returns whether any block was measured.
    pub fn update_peaks(&self, samples: &[f32], ceiling: f32, peaks: &mut [f32]) -> bool {
        let mut is_near = false;
        vectorised!(_ => for (index, peaks) in peaks.chunks_mut(BLOCK).enumerate() {
            let samples = &samples[index * BLOCK..][..peaks.len() + self.weights.len() - 1];
            if upper_bound(samples) > ceiling {
                self.interpolate(samples, peaks);
                is_near = true;
            }
        });
        is_near
    }

    #[inline(always)]
    fn interpolate(&self, samples: &[f32], peaks: &mut [f32]) {
        let mut points = [[0.0_f32; BLOCK]; 3];
        for (tap, weights) in self.weights.iter().enumerate() {
            for (points, weight) in points.iter_mut().zip(weights) {
                for (sum, sample) in points.iter_mut().zip(&samples[tap..]) {
                    *sum += weight * sample;
                }
            }
        }
        for points in [&samples[self.reach() - 1..], &points[0], &points[1], &points[2]] {
            for (peak, point) in peaks.iter_mut().zip(points) {
                *peak = peak.max(point.abs());
            }
        }
    }
}

/// Returns a level that no interpolated point among these samples exceeds. It costs a tenth of the interpolation.
#[inline(always)]
fn upper_bound(samples: &[f32]) -> f32 {
    // Magnitudes are in the same order as their bits, and the maximum of integers vectorises.
    let mut level = 0;
    let mut bend = 0;
    for ((before, sample), after) in samples.iter().zip(&samples[1..]).zip(&samples[2..]) {
        level = sample.abs().to_bits().max(level);
        bend = (before + after - 2.0 * sample).abs().to_bits().max(bend);
    }
    f32::from_bits(level) + MAX_BULGE * f32::from_bits(bend)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use stereofield_testkit::check_property;

    use super::*;

    #[test]
    fn a_sine_at_a_quarter_of_the_rate_peaks_3_db_over_its_samples() {
        let samples = [0.5, 0.5, -0.5, -0.5].repeat(10);
        let mut peaks = [0.0; 4];
        assert!(TruePeak::new(20).update_peaks(&samples, 0.6, &mut peaks));
        assert!((peaks.into_iter().fold(0.0, f32::max) - 0.5_f32.sqrt()).abs() < 0.005, "{peaks:?}");
    }

    #[test]
    fn no_point_passes_the_bound() {
        let sample = prop_oneof![Just(1.0), Just(-1.0), -1.0..1.0_f32];
        check_property(2000, (10..24_usize, prop::collection::vec(sample, 20)), |(taps, samples)| {
            let meter = TruePeak::new(taps);
            let mut peak = [0.0];
            meter.interpolate(&samples, &mut peak);
            assert!(peak[0] <= upper_bound(&samples[..2 * meter.reach()]));
        });
    }
}
