//! Collects interleaved stereo into hops, for analysers that run outside a pipeline.

use crate::interleave::repair;

pub(crate) struct HopBuffer {
    pub left: Vec<f32>,
    pub right: Vec<f32>,
    filled: usize,
}

impl HopBuffer {
    pub fn new(hop: usize) -> Self {
        Self { left: vec![0.0; hop], right: vec![0.0; hop], filled: 0 }
    }

    pub fn clear(&mut self) {
        self.filled = 0;
    }

    /// Takes frames from the start of `interleaved`, and returns whether they have completed a hop.
    pub fn fill(&mut self, interleaved: &mut &[f32]) -> bool {
        let frames = (interleaved.len() / 2).min(self.left.len() - self.filled);
        let (now, later) = interleaved.split_at(2 * frames);
        let planar = self.left[self.filled..].iter_mut().zip(&mut self.right[self.filled..]);
        for ((left, right), pair) in planar.zip(now.as_chunks::<2>().0) {
            *left = repair(pair[0]);
            *right = repair(pair[1]);
        }
        *interleaved = later;
        self.filled = (self.filled + frames) % self.left.len();
        frames > 0 && self.filled == 0
    }
}
