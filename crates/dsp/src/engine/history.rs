//! The most recent samples of one channel, always readable as one slice.
//!
//! A ring buffer would split them in two where it wraps. Here they are appended to a buffer of twice the length, and
//! the newest are moved back to its start when it is full.

use crate::simd::{Floats, copy};

#[derive(Clone)]
pub(crate) struct History {
    /// Twice the length kept, so that samples are moved back only now and then.
    samples: Floats,
    end: usize,
}

impl History {
    pub fn new(length: usize) -> Self {
        Self { samples: Floats::zeroed(2 * length), end: length }
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }

    /// `block` must be no longer than the history.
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

    /// The last `length` samples, oldest first.
    pub fn latest(&self, length: usize) -> &[f32] {
        &self.samples[self.end - length..self.end]
    }
}
