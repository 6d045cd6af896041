//! The most recent samples of one channel, always readable as one slice.

#[derive(Clone)]
pub(crate) struct History {
    /// Twice the length kept, so that samples are moved back only now and then.
    samples: Vec<f32>,
    end: usize,
}

impl History {
    pub fn new(length: usize) -> Self {
        Self { samples: vec![0.0; 2 * length], end: length }
    }

    pub fn clear(&mut self) {
        self.samples.fill(0.0);
    }

    /// `block` must be no longer than the history.
    pub fn push(&mut self, block: &[f32]) {
        if self.end + block.len() > self.samples.len() {
            let kept = self.samples.len() / 2 - block.len();
            self.samples.copy_within(self.end - kept..self.end, 0);
            self.end = kept;
        }
        self.samples[self.end..self.end + block.len()].copy_from_slice(block);
        self.end += block.len();
    }

    /// The last `length` samples, oldest first.
    pub fn latest(&self, length: usize) -> &[f32] {
        &self.samples[self.end - length..self.end]
    }
}
