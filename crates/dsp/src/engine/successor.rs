//! Replaces something that is playing without a click.
//!
//! The new one runs beside the old one, unheard, until it has filled with sound. Then the two outputs are crossfaded.

use super::fader::{ease, fade_frames};

/// Whatever is taking over, and how far it has come.
pub struct Successor<T> {
    /// What plays alone once [`has_taken_over`](Self::has_taken_over).
    pub next: T,
    /// The frames that have been mixed, and how many come before the crossfade.
    elapsed: usize,
    wait: usize,
    /// The lengths of the fade of its input, and of the crossfade.
    onset: usize,
    fade: usize,
}

impl<T> Successor<T> {
    /// The crossfade begins after `wait` frames.
    pub fn new(next: T, rate: u32, wait: usize) -> Self {
        Self { next, elapsed: 0, wait, onset: fade_frames(rate), fade: fade_frames(rate) }
    }

    /// Takes 0.4 s instead of 20 ms, if the two [differ in level](super::runner::Runner::differs_in_level).
    pub fn slowly(self, is_slow: bool) -> Self {
        Self { fade: if is_slow { 20 * self.onset } else { self.onset }, ..self }
    }

    /// For a processor in real time, whose input is [faded in](Self::fade_input_in) and takes `latency` to come out.
    pub fn after_filling(next: T, rate: u32, latency: usize) -> Self {
        Self::new(next, rate, fade_frames(rate) + 2 * latency)
    }

    /// Softens the start of the new one's input, so that it does not ring. Call it before [`mix`](Self::mix).
    pub fn fade_input_in(&self, input: &mut [f32], channels: usize) {
        for (frame, position) in input.chunks_exact_mut(channels).zip(self.elapsed..self.onset) {
            frame.iter_mut().for_each(|sample| *sample *= ease(position as f32 / self.onset as f32));
        }
    }

    /// Mixes the next interleaved frames of the new one's output into those of the old one's.
    pub fn mix(&mut self, old: &mut [f32], new: &[f32], channels: usize) {
        for (old, new) in old.chunks_exact_mut(channels).zip(new.chunks_exact(channels)) {
            let share = ease(self.elapsed.saturating_sub(self.wait) as f32 / self.fade as f32);
            old.iter_mut().zip(new).for_each(|(old, new)| *old = (1.0 - share) * *old + share * new);
            self.elapsed += 1;
        }
    }

    /// Whether the crossfade is over.
    pub fn has_taken_over(&self) -> bool {
        self.elapsed >= self.wait + self.fade
    }
}
