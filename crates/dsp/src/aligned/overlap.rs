//! Smooths a join after a change of key, where the sound on the two sides has unrelated phases.
//!
//! Their difference is then as large as the sound, and a [`Join`](super::join::Join) would turn it into a thump. So the first
//! side is rendered a little beyond the join, and crossfaded with the second.

use crate::fade::ease;

pub(super) struct Overlap {
    /// The first side's output beyond the join.
    overhang: Vec<f32>,
    channels: usize,
    /// The number of its samples that have been used.
    position: usize,
}

impl Overlap {
    pub fn new(overhang: Vec<f32>, channels: usize) -> Self {
        Self { overhang, channels, position: 0 }
    }

    pub fn is_finished(&self) -> bool {
        self.position == self.overhang.len()
    }

    /// Mixes the overhang into the next output of the second side.
    pub fn mix(&mut self, output: &mut [f32]) {
        let frames = self.overhang.len() / self.channels;
        for (new, old) in output.iter_mut().zip(&self.overhang[self.position..]) {
            *new = old + (*new - old) * ease((self.position / self.channels) as f32 / frames as f32);
            self.position += 1;
        }
    }
}
