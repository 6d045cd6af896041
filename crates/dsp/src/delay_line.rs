//! A delay line for one channel, whose contents can always be read as one slice.
//!
//! A ring buffer would split the samples in two where it wraps. Here they are appended to a buffer of twice the length,
//! and the newest are moved back to its start when it is full.

use crate::simd::{Floats, copy};

#[derive(Clone)]
pub(crate) struct DelayLine {
    samples: Floats,
    end: usize,
}

impl DelayLine {
    /// Creates a line that keeps the last `length` samples.
    pub fn new(length: usize) -> Self {
        Self { samples: Floats::zeroed(2 * length), end: length }
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }

    /// Appends a block, which must be no longer than the line.
    pub fn push(&mut self, block: &[f32]) {
        if self.end + block.len() > self.samples.len() {
            let kept = self.samples.len() / 2 - block.len();
            let (start, newest) = self.samples[..self.end].split_at_mut(self.end - kept);
            copy(newest, &mut start[..kept]);
            self.end = kept;
        }
        copy(block, &mut self.samples[self.end..self.end + block.len()]);
        self.end += block.len();
    }

    /// Returns the last `length` samples, oldest first.
    pub fn latest(&self, length: usize) -> &[f32] {
        &self.samples[self.end - length..self.end]
    }

    /// Returns `length` samples that end `delay` samples before the newest.
    pub fn delayed(&self, delay: usize, length: usize) -> &[f32] {
        &self.latest(delay + length)[..length]
    }
}
