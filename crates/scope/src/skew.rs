//! Finds the skew of a whole recording, which is the one that `stereoalign` would correct for most of its length.

use stereofield_dsp::internal::{Skew, SkewFinder, repair};

/// The finder needs this long to lock, so this much audio is not counted as unlocked.
const LOCKING_SECONDS: f64 = 2.0;
const SILENCE_THRESHOLD: f32 = 1e-4;

/// The sums over the frames in which the finder was locked with one polarity.
#[derive(Default)]
struct LockSums {
    frames: f64,
    delay_seconds: f64,
}

pub(crate) struct SkewAverage {
    finder: SkewFinder,
    rate: u32,
    audible_frames: f64,
    normal: LockSums,
    reversed: LockSums,
}

impl SkewAverage {
    pub fn new(rate: u32) -> Self {
        let finder = SkewFinder::new(rate);
        Self { finder, rate, audible_frames: 0.0, normal: LockSums::default(), reversed: LockSums::default() }
    }

    pub fn push(&mut self, samples: &[f32]) {
        for pairs in samples.as_chunks::<2>().0.chunks(2048) {
            let [left, right] =
                [0, 1].map(|side| Vec::from_iter(pairs.iter().map(|pair| repair(pair[side]))));
            self.finder.push(&left, &right);
            if left.iter().all(|sample| sample.abs() <= SILENCE_THRESHOLD) {
                continue;
            }
            let frames = pairs.len() as f64;
            self.audible_frames += frames;
            if let Some(Skew { seconds, is_reversed }) = self.finder.skew() {
                let sums = if is_reversed { &mut self.reversed } else { &mut self.normal };
                sums.frames += frames;
                sums.delay_seconds += frames * f64::from(seconds);
            }
        }
    }

    /// Returns the mean skew, because that of a tape drifts. Returns `None` unless it held for most of the audio.
    pub fn skew(&self) -> Option<Skew> {
        let is_reversed = self.reversed.frames > self.normal.frames;
        let sums = if is_reversed { &self.reversed } else { &self.normal };
        let lockable_frames = (self.audible_frames - LOCKING_SECONDS * f64::from(self.rate)).max(0.0);
        let seconds = (sums.delay_seconds / sums.frames) as f32;
        (2.0 * sums.frames > lockable_frames).then_some(Skew { seconds, is_reversed })
    }
}
