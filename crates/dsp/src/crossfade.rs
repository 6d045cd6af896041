//! Replaces a running pipeline without a click.
//!
//! The new pipeline runs beside the old one, unheard, until its buffers have filled. Then the outputs are crossfaded.

use crate::fade::{ease, fade_frames};
use crate::pipeline::Pipeline;

/// The progress of a change from one pipeline to another. All lengths are in frames.
pub struct Crossfade {
    elapsed: usize,
    /// The time before the crossfade begins.
    wait: usize,
    length: usize,
    /// The length of the fade of the new pipeline's input.
    input_fade: usize,
}

impl Crossfade {
    /// Prepares a crossfade that begins after `wait` frames. It takes 20 ms, or 0.4 s if the pipelines differ in their
    /// levellers, because their levels may then be far apart.
    pub(crate) fn new(old: &Pipeline, new: &Pipeline, wait: usize) -> Self {
        let fade = fade_frames(new.format().rate);
        let length = if old.leveller_kinds().eq(new.leveller_kinds()) { fade } else { 20 * fade };
        Self { elapsed: 0, wait, length, input_fade: fade }
    }

    /// Prepares a crossfade for a real-time host, which [fades in](Self::fade_input_in) the new pipeline's input.
    pub fn real_time(old: &Pipeline, new: &Pipeline) -> Self {
        Self::new(old, new, fade_frames(new.format().rate) + 2 * new.latency())
    }

    /// Fades in the new pipeline's input, so that it does not ring. Call this before [`mix`](Self::mix).
    pub fn fade_input_in(&self, input: &mut [f32], channels: usize) {
        for (frame, position) in input.chunks_exact_mut(channels).zip(self.elapsed..self.input_fade) {
            for sample in frame {
                *sample *= ease(position as f32 / self.input_fade as f32);
            }
        }
    }

    /// Mixes the next interleaved frames of the new pipeline's output into those of the old one.
    pub fn mix(&mut self, old: &mut [f32], new: &[f32], channels: usize) {
        for (old, new) in old.chunks_exact_mut(channels).zip(new.chunks_exact(channels)) {
            let share = ease(self.elapsed.saturating_sub(self.wait) as f32 / self.length as f32);
            for (old, new) in old.iter_mut().zip(new) {
                *old = (1.0 - share) * *old + share * new;
            }
            self.elapsed += 1;
        }
    }

    /// Returns whether only the new pipeline is heard.
    pub fn is_finished(&self) -> bool {
        self.elapsed >= self.wait + self.length
    }
}
