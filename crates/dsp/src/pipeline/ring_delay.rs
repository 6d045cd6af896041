//! A fixed delay for one channel. It works in place, which makes it cheaper than a `DelayLine`.

use crate::simd::{copy, vectorised};

#[derive(Clone)]
pub(super) struct RingDelay {
    samples: Vec<f32>,
    /// The index of the oldest sample.
    position: usize,
}

impl RingDelay {
    pub fn new(frames: usize) -> Self {
        Self { samples: vec![0.0; frames], position: 0 }
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }

    /// Replaces a block with the delayed signal.
    pub fn process(&mut self, block: &mut [f32]) {
        self.advance(
            block.len(),
            |ring, start| vectorised!(_ => ring.swap_with_slice(&mut block[start..][..ring.len()])),
        );
    }

    /// Takes a block without returning the delayed signal.
    pub fn push(&mut self, block: &[f32]) {
        let block = &block[block.len().saturating_sub(self.samples.len())..];
        self.advance(block.len(), |ring, start| copy(&block[start..][..ring.len()], ring));
    }

    /// Calls `visit` with each piece of the ring that a block covers, and the piece's start in the block.
    fn advance(&mut self, frames: usize, mut visit: impl FnMut(&mut [f32], usize)) {
        let mut start = 0;
        while start < frames && !self.samples.is_empty() {
            let end = self.samples.len().min(self.position + frames - start);
            visit(&mut self.samples[self.position..end], start);
            start += end - self.position;
            self.position = if end == self.samples.len() { 0 } else { end };
        }
    }
}
