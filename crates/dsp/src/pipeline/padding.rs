//! Recognises stereo that is padded with silent channels, as browsers, games and broadcasts often deliver it.

use crate::simd::vectorised;

/// A channel counts as silent up to this peak, -80 dBFS, which allows for the dither of 16 bits.
const MAX_SILENT_PEAK: f32 = 1e-4;
/// The other channels must be silent for this long while the front pair plays. Once they have been heard, the wait is
/// longer, because a film may play a passage in the front pair alone.
const FIRST_WAIT_SECONDS: usize = 1;
const LATER_WAIT_SECONDS: usize = 10;

pub(super) struct PaddingDetector {
    rate: usize,
    frames_to_wait: usize,
}

fn is_audible(hop: &[f32]) -> bool {
    vectorised!(_ => hop.iter().fold(false, |is_audible, sample| is_audible | (sample.abs() > MAX_SILENT_PEAK)))
}

impl PaddingDetector {
    pub fn new(rate: u32) -> Self {
        Self { rate: rate as usize, frames_to_wait: FIRST_WAIT_SECONDS * rate as usize }
    }

    pub fn reset(&mut self) {
        self.frames_to_wait = FIRST_WAIT_SECONDS * self.rate;
    }

    /// Takes a hop of every channel, and returns whether the sound is only stereo.
    pub fn is_stereo(&mut self, hops: &[Vec<f32>]) -> bool {
        let (front, others) = hops.split_at(2);
        if others.iter().any(|hop| is_audible(hop)) {
            self.frames_to_wait = LATER_WAIT_SECONDS * self.rate;
        } else if front.iter().any(|hop| is_audible(hop)) {
            self.frames_to_wait = self.frames_to_wait.saturating_sub(front[0].len());
        }
        self.frames_to_wait == 0
    }
}
