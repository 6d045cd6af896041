//! What can be clicked: the voice, and the other sources that stay put.

use std::time::Duration;

use super::hearing::{BARS, Layers, PLACES, Sums};
use super::kept;
use super::panorama::{Profile, accumulate};

/// A peak is the highest place within this many bars, and stands clear of the lowest within twice as many.
const PEAK_BARS: usize = 6;
/// Its least ratios to those valleys, and to the highest place.
const CONTRAST: f32 = 2.5;
const MIN_PEAK: f32 = 0.05;
/// Over this time, a place must have held a peak for the first share to get a mark, and for the second to keep it.
const STEADINESS_MEMORY: Duration = Duration::from_secs(4);
const MARK_COMES: f32 = 0.6;
const MARK_GOES: f32 = 0.25;
/// By so many bars a peak may waver.
const WAVER: usize = 1;
/// More marks than this crowd a dense mix.
const MAX_MARKS: usize = 6;

/// The voice's share of the energy at which it counts as heard, and how long it does so through a pause.
const VOICE_COMES: f32 = 0.1;
const VOICE_STAYS: Duration = Duration::from_secs(4);
/// Its mark must stay still for long enough to be clicked.
const VOICE_MEMORY: Duration = Duration::from_secs(3);
/// The presets expect a voice in the centre, and so does the mark unless it is clearly elsewhere.
const NEARLY_CENTRED: f32 = 0.15;

/// Sound comes in buffers, so a shorter wait for it is no silence.
const MAX_CYCLE: Duration = Duration::from_millis(400);

pub struct Marks {
    clear: Profile,
    /// For each place, the share of the time in which it has held a peak.
    steadiness: Profile,
    bars: Vec<usize>,
    lasting_voice: Profile,
    voice_is_heard_for: Duration,
    silent_for: Duration,
}

impl Default for Marks {
    fn default() -> Self {
        let zeros = [0.0; PLACES];
        Self {
            clear: zeros,
            steadiness: zeros,
            bars: Vec::new(),
            lasting_voice: zeros,
            voice_is_heard_for: Duration::ZERO,
            silent_for: Duration::ZERO,
        }
    }
}

fn peaks(energies: &Profile) -> impl Iterator<Item = usize> {
    let least = MIN_PEAK * energies.iter().copied().fold(0.0, f32::max);
    (0..PLACES).filter(move |&bar| {
        let energy = energies[bar];
        let left = |bars: usize| &energies[bar.saturating_sub(bars)..bar];
        let right = |bars: usize| &energies[bar + 1..PLACES.min(bar + 1 + bars)];
        let has_valley =
            |side: &[f32]| side.len() < PEAK_BARS || side.iter().any(|other| CONTRAST * other < energy);
        energy > least
            && left(PEAK_BARS).iter().all(|&other| other < energy)
            && right(PEAK_BARS).iter().all(|&other| other <= energy)
            && has_valley(left(2 * PEAK_BARS))
            && has_valley(right(2 * PEAK_BARS))
    })
}

impl Marks {
    /// `input` holds the energies that the picture shows before the chain.
    pub(super) fn advance(&mut self, sums: &Sums, input: &Layers<Profile>, elapsed: Duration) {
        self.silent_for = if sums.analysed_frames > 0.0 { Duration::ZERO } else { self.silent_for + elapsed };
        if self.silent_for > MAX_CYCLE {
            // The energies only fade from now on, and would go on showing the last sound's peaks.
            return self.forget(elapsed);
        }
        accumulate(&mut self.clear, &sums.clear, elapsed);
        self.follow_peaks(elapsed);

        let [all, voice] = [input.all, input.voice].map(|layer| layer.iter().sum::<f32>());
        let is_heard = voice > VOICE_COMES * all;
        self.voice_is_heard_for =
            if is_heard { VOICE_STAYS } else { self.voice_is_heard_for.saturating_sub(elapsed) };
        if is_heard {
            let kept = kept(elapsed, VOICE_MEMORY);
            self.lasting_voice
                .iter_mut()
                .zip(input.voice)
                .for_each(|(mean, new)| *mean = kept * *mean + new / voice);
        }
    }

    fn forget(&mut self, elapsed: Duration) {
        self.clear = [0.0; PLACES];
        self.follow_peaks(elapsed);
        self.voice_is_heard_for = self.voice_is_heard_for.saturating_sub(elapsed);
    }

    fn follow_peaks(&mut self, elapsed: Duration) {
        let kept = kept(elapsed, STEADINESS_MEMORY);
        self.steadiness.iter_mut().for_each(|share| *share = (*share * kept).max(f32::EPSILON));
        let peaks = Vec::from_iter(peaks(&self.clear));
        for &peak in &peaks {
            let near = peak.saturating_sub(WAVER)..PLACES.min(peak + WAVER + 1);
            self.steadiness[near].iter_mut().for_each(|share| *share += 1.0 - kept);
        }
        self.bars.retain(|&bar| self.steadiness[bar] > MARK_GOES);
        for peak in peaks {
            let is_new = self.bars.iter().all(|bar| bar.abs_diff(peak) > PEAK_BARS);
            if is_new && self.steadiness[peak] > MARK_COMES && self.bars.len() < MAX_MARKS {
                self.bars.insert(self.bars.partition_point(|&bar| bar < peak), peak);
            }
        }
    }

    /// The pans of the sources that are no voice, from left to right.
    pub fn places(&self) -> Vec<f64> {
        self.bars.iter().map(|&bar| BARS.pan(bar as f32).into()).collect()
    }

    pub fn has_voice(&self) -> bool {
        !self.voice_is_heard_for.is_zero()
    }

    /// Where the voice is, or where one would be expected.
    pub fn voice_pan(&self) -> f64 {
        let mut reached = 0.0;
        let half = self.lasting_voice.iter().sum::<f32>() / 2.0;
        let median = self.lasting_voice.iter().position(|share| {
            reached += share;
            reached > half
        });
        let pan = median
            .map(|bar| BARS.pan(bar as f32))
            .filter(|pan| self.has_voice() && pan.abs() > NEARLY_CENTRED);
        // In steps, or it would creep from under the pointer.
        (f64::from(pan.unwrap_or_default()) * 20.0).round() / 20.0
    }
}
