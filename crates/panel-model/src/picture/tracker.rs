//! Tracks the voice, and the other sources that stay at one position.

use std::time::Duration;

use super::analysis::{BAR_COUNT, BARS, Layers, Measurement, decay};
use super::panorama::{Histogram, accumulate};

/// A peak is the highest bar within this many on either side, and has a valley within twice as many.
const PEAK_RADIUS: usize = 6;
/// The ratio by which a peak must exceed its valleys.
const MIN_CONTRAST: f32 = 2.5;
/// The lowest height of a peak, relative to the highest bar.
const MIN_PEAK: f32 = 0.05;
/// The number of bars by which a peak may move and still count as steady.
const PEAK_TOLERANCE: usize = 1;
const STEADINESS_TIME_CONSTANT: Duration = Duration::from_secs(4);
/// The steadiness above which a peak becomes a source, and the one below which a source is dropped.
const STEADINESS_TO_ADD: f32 = 0.6;
const STEADINESS_TO_KEEP: f32 = 0.25;
/// More sources than this would crowd the picture of a dense mix.
const MAX_SOURCES: usize = 6;

/// The share of the energy above which a voice counts as present.
const MIN_VOICE_SHARE: f32 = 0.1;
/// The time for which a voice still counts as present in a pause.
const VOICE_HOLD: Duration = Duration::from_secs(4);
/// The voice's position is averaged over this time, so that its label stays still long enough to be clicked.
const VOICE_TIME_CONSTANT: Duration = Duration::from_secs(3);
/// A voice within this pan is shown in the centre, where the presets expect it.
const CENTRE_TOLERANCE: f32 = 0.15;

/// Samples arrive in buffers, so a gap of up to this length is not silence.
const MAX_BUFFER_GAP: Duration = Duration::from_millis(400);

pub struct SourceTracker {
    /// The running sum of [`Measurement::clear_amplitudes`].
    clear_amplitudes: Histogram,
    /// For each bar, the share of the recent time in which it has held a peak.
    steadiness: Histogram,
    /// The bars of the tracked sources, from left to right.
    source_bars: Vec<usize>,
    voice_distribution: Histogram,
    /// The remaining part of [`VOICE_HOLD`].
    voice_hold: Duration,
    silent_for: Duration,
}

impl Default for SourceTracker {
    fn default() -> Self {
        Self {
            clear_amplitudes: [0.0; BAR_COUNT],
            steadiness: [0.0; BAR_COUNT],
            source_bars: Vec::new(),
            voice_distribution: [0.0; BAR_COUNT],
            voice_hold: Duration::ZERO,
            silent_for: Duration::ZERO,
        }
    }
}

fn peaks(heights: &Histogram) -> impl Iterator<Item = usize> {
    let min_height = MIN_PEAK * heights.iter().copied().fold(0.0, f32::max);
    (0..BAR_COUNT).filter(move |&bar| {
        let height = heights[bar];
        let left = |bars: usize| &heights[bar.saturating_sub(bars)..bar];
        let right = |bars: usize| &heights[bar + 1..BAR_COUNT.min(bar + 1 + bars)];
        let has_valley =
            |side: &[f32]| side.len() < PEAK_RADIUS || side.iter().any(|other| MIN_CONTRAST * other < height);
        height > min_height
            && left(PEAK_RADIUS).iter().all(|&other| other < height)
            && right(PEAK_RADIUS).iter().all(|&other| other <= height)
            && has_valley(left(2 * PEAK_RADIUS))
            && has_valley(right(2 * PEAK_RADIUS))
    })
}

impl SourceTracker {
    /// Takes the new measurement of the chain's input, and the panorama's running energies of that input.
    pub(super) fn advance(&mut self, new: &Measurement, energies: &Layers<Histogram>, elapsed: Duration) {
        self.silent_for = if new.stft_frames > 0.0 { Duration::ZERO } else { self.silent_for + elapsed };
        self.voice_hold = self.voice_hold.saturating_sub(elapsed);
        if self.silent_for > MAX_BUFFER_GAP {
            // Decaying sums keep their shape, so they would go on showing the last sound's peaks.
            self.clear_amplitudes = [0.0; BAR_COUNT];
        } else {
            accumulate(&mut self.clear_amplitudes, &new.clear_amplitudes, elapsed);
            self.track_voice(energies, elapsed);
        }
        self.track_peaks(elapsed);
    }

    fn track_voice(&mut self, energies: &Layers<Histogram>, elapsed: Duration) {
        let total: f32 = energies.all.iter().sum();
        let voice: f32 = energies.voice.iter().sum();
        if voice > MIN_VOICE_SHARE * total {
            self.voice_hold = VOICE_HOLD;
            let decay = decay(elapsed, VOICE_TIME_CONSTANT);
            for (sum, new) in self.voice_distribution.iter_mut().zip(energies.voice) {
                *sum = decay * *sum + new / voice;
            }
        }
    }

    fn track_peaks(&mut self, elapsed: Duration) {
        let decay = decay(elapsed, STEADINESS_TIME_CONSTANT);
        for share in &mut self.steadiness {
            *share = (*share * decay).max(f32::EPSILON);
        }
        let peaks = Vec::from_iter(peaks(&self.clear_amplitudes));
        for &peak in &peaks {
            let near = peak.saturating_sub(PEAK_TOLERANCE)..BAR_COUNT.min(peak + PEAK_TOLERANCE + 1);
            for share in &mut self.steadiness[near] {
                *share += 1.0 - decay;
            }
        }
        self.source_bars.retain(|&bar| self.steadiness[bar] > STEADINESS_TO_KEEP);
        for peak in peaks {
            let is_new = self.source_bars.iter().all(|bar| bar.abs_diff(peak) > PEAK_RADIUS);
            if is_new && self.steadiness[peak] > STEADINESS_TO_ADD && self.source_bars.len() < MAX_SOURCES {
                self.source_bars.insert(self.source_bars.partition_point(|&bar| bar < peak), peak);
            }
        }
    }

    /// Returns the pans of the sources other than the voice, from left to right.
    pub fn pans(&self) -> Vec<f64> {
        self.source_bars.iter().map(|&bar| BARS.pan(bar as f32).into()).collect()
    }

    pub fn has_voice(&self) -> bool {
        !self.voice_hold.is_zero()
    }

    /// Returns the median pan of the voice, or the centre if there is no voice.
    pub fn voice_pan(&self) -> f64 {
        let half = self.voice_distribution.iter().sum::<f32>() / 2.0;
        let mut sum = 0.0;
        let median = self.voice_distribution.iter().position(|share| {
            sum += share;
            sum > half
        });
        let pan = median.map(|bar| BARS.pan(bar as f32));
        let pan = pan.filter(|pan| self.has_voice() && pan.abs() > CENTRE_TOLERANCE).unwrap_or(0.0);
        // Steps of 0.05 keep the label from creeping away under the pointer.
        (f64::from(pan) * 20.0).round() / 20.0
    }
}
