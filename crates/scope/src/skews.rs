//! The skew of a whole recording: what `stereoalign` would find for most of its length.

use stereofield_dsp::internal::{Skew, SkewFinder, repair};

/// No lock comes sooner, so this much of the start does not count against one.
const LOCKING_SECONDS: f64 = 2.0;

pub(crate) struct Skews {
    finder: SkewFinder,
    rate: u32,
    /// The frames of sound.
    frames: u64,
    /// For each polarity: the frames under a lock, and the sum of their delays.
    locked: [(u64, f64); 2],
}

impl Skews {
    pub fn new(rate: u32) -> Self {
        Self { finder: SkewFinder::new(rate), rate, frames: 0, locked: Default::default() }
    }

    pub fn push(&mut self, interleaved: &[f32]) {
        for pairs in interleaved.as_chunks::<2>().0.chunks(2048) {
            let [left, right] =
                [0, 1].map(|side| Vec::from_iter(pairs.iter().map(|pair| repair(pair[side]))));
            self.finder.push(&left, &right);
            let frames = if left.iter().any(|sample| sample.abs() > 1e-4) { left.len() as u64 } else { 0 };
            self.frames += frames;
            if let Some(Skew { seconds, is_reversed }) = self.finder.skew() {
                let (count, sum) = &mut self.locked[usize::from(is_reversed)];
                (*count, *sum) = (*count + frames, *sum + frames as f64 * f64::from(seconds));
            }
        }
    }

    /// The mean, as a tape drifts.
    pub fn skew(&self) -> Option<Skew> {
        let is_reversed = self.locked[1].0 > self.locked[0].0;
        let (count, sum) = self.locked[usize::from(is_reversed)];
        let is_most =
            2.0 * count as f64 > (self.frames as f64 - LOCKING_SECONDS * f64::from(self.rate)).max(0.0);
        is_most.then(|| Skew { seconds: (sum / count as f64) as f32, is_reversed })
    }
}
