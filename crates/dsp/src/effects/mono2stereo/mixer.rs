//! Makes the output by adding the side signal to the left channel and subtracting it from the right.
//!
//! The side signal's filter has a delay, so the input is delayed to match (equation 9). The mixer also crossfades
//! between widened and dry sound, as when the input changes from mono to stereo.

use super::sizes::Sizes;
use crate::delay_line::DelayLine;
use crate::fade::ease;
use crate::simd::vectorised;

const FADE_SECONDS: f32 = 0.1;

/// The gains from which the output is mixed.
#[derive(Clone, Copy, PartialEq)]
pub struct Mix {
    pub level: f32,
    /// The share of the filter's side signal that is added.
    pub added_side: f32,
    /// The share of the input's own side signal that is removed.
    pub removed_side: f32,
}

impl Mix {
    pub const DRY: Self = Self { level: 1.0, added_side: 0.0, removed_side: 0.0 };

    #[inline(always)]
    fn lerp(self, other: Self, share: f32) -> Self {
        let between = |from: f32, to: f32| from + share * (to - from);
        Self {
            level: between(self.level, other.level),
            added_side: between(self.added_side, other.added_side),
            removed_side: between(self.removed_side, other.removed_side),
        }
    }

    #[inline(always)]
    fn apply(self, left: f32, right: f32, side: f32) -> (f32, f32) {
        let change = self.added_side * side - self.removed_side * 0.5 * (left - right);
        (self.level * (left + change), self.level * (right - change))
    }
}

pub struct Mixer {
    delay: usize,
    lines: [DelayLine; 2],
    from: Mix,
    to: Mix,
    /// The position of the crossfade, from 0 at `from` to 1 at `to`.
    progress: f32,
    progress_per_frame: f32,
    silence: Vec<f32>,
}

impl Mixer {
    pub fn new(&Sizes { framing, delay }: &Sizes) -> Self {
        Self {
            delay,
            lines: [(); 2].map(|()| DelayLine::new(delay + framing.hop)),
            from: Mix::DRY,
            to: Mix::DRY,
            progress: 1.0,
            progress_per_frame: 1.0 / (FADE_SECONDS * framing.rate as f32),
            silence: vec![0.0; framing.hop],
        }
    }

    pub fn reset(&mut self) {
        for line in &mut self.lines {
            line.clear();
        }
    }

    pub fn fade_to(&mut self, mix: Mix, at_once: bool) {
        if at_once {
            self.to = mix;
            self.progress = 1.0;
        } else if mix != self.to {
            self.from = self.from.lerp(self.to, ease(self.progress));
            self.to = mix;
            self.progress = 0.0;
        }
    }

    pub fn needs_side(&self) -> bool {
        self.progress < 1.0 || self.to.added_side != 0.0
    }

    pub fn mix(&mut self, input: [&[f32]; 2], side: Option<&[f32]>, output: &mut [Vec<f32>]) {
        let [out_left, out_right] = output else { return };
        let Self { from, to, progress, progress_per_frame, .. } = *self;
        let hop = self.silence.len();
        for (line, block) in self.lines.iter_mut().zip(input) {
            line.push(block);
        }
        let [left, right] = self.lines.each_ref().map(|line| line.latest(self.delay + hop));
        let sources = left.iter().zip(right).zip(side.unwrap_or(&self.silence));
        let frames = out_left.iter_mut().zip(out_right).zip(sources);
        if progress < 1.0 {
            for (frame, ((out_left, out_right), ((&left, &right), &side))) in frames.enumerate() {
                let mix = from.lerp(to, ease(progress + progress_per_frame * frame as f32));
                (*out_left, *out_right) = mix.apply(left, right, side);
            }
            self.progress += progress_per_frame * hop as f32;
        } else {
            vectorised!(_ => for ((out_left, out_right), ((&left, &right), &side)) in frames {
                (*out_left, *out_right) = to.apply(left, right, side);
            });
        }
    }
}
