//! Hides the step at a join, between sound that was rendered before a guess at the future and what really followed.
//!
//! The last frames before the join are rendered a second time, with the real future. Their difference from what was
//! played is mirrored through the join and faded out, which keeps both the value and the slope.

use crate::engine::fader::ease;

pub(super) struct Join {
    /// The last frames that were played, less their second rendering as far as that has come.
    error: Vec<f32>,
    channels: usize,
    /// The samples of the second rendering so far, and then those that have been mended too.
    position: usize,
}

impl Join {
    pub fn new(played: &[f32], channels: usize, most_frames: usize) -> Self {
        Self {
            error: played[played.len().saturating_sub(most_frames * channels)..].to_vec(),
            channels,
            position: 0,
        }
    }

    /// How many frames from before the join [`mend`](Self::mend) needs first.
    pub fn frames(&self) -> usize {
        self.error.len() / self.channels
    }

    /// Takes those frames out of `output` from `start` on, and mends the ones after them. True once that is over.
    pub fn mend(&mut self, output: &mut Vec<f32>, start: usize) -> bool {
        let (length, frames) = (self.error.len(), self.frames());
        let repeated = length.saturating_sub(self.position).min(output.len() - start);
        for (error, sample) in
            self.error.iter_mut().skip(self.position).zip(output.drain(start..start + repeated))
        {
            *error -= sample;
        }
        self.position += repeated;
        for sample in output[start..].iter_mut().take((2 * length).saturating_sub(self.position)) {
            let (after, channel) =
                ((self.position - length) / self.channels + 1, self.position % self.channels);
            let back =
                |count: usize| self.error[(frames - 1).saturating_sub(count) * self.channels + channel];
            *sample += (2.0 * back(0) - back(after)) * ease(1.0 - after as f32 / frames as f32);
            self.position += 1;
        }
        self.position >= 2 * length
    }
}
