//! Makes the output by adding the side signal to the left channel and subtracting it from the right.
//!
//! The side signal comes late from its filter, so the input is delayed to match (equation 9). The mixer also fades
//! between widened and untouched sound, as when the input turns from mono to stereo.

use crate::delay_line::DelayLine;
use crate::fade::ease;
use crate::simd::vectorised;
use crate::spectral::framing::Framing;

const FADE_SECONDS: f32 = 0.1;

#[derive(Clone, Copy, PartialEq)]
pub struct Mix {
    pub level: f32,
    /// How much of the filter's side signal is added, and how much of the input's own is taken out.
    pub new_side: f32,
    pub lost_side: f32,
}

impl Mix {
    pub const UNTOUCHED: Self = Self { level: 1.0, new_side: 0.0, lost_side: 0.0 };

    #[inline(always)]
    fn toward(self, other: Self, share: f32) -> Self {
        let between = |from: f32, to: f32| from + share * (to - from);
        Self {
            level: between(self.level, other.level),
            new_side: between(self.new_side, other.new_side),
            lost_side: between(self.lost_side, other.lost_side),
        }
    }

    #[inline(always)]
    fn apply(self, left: f32, right: f32, side: f32) -> (f32, f32) {
        let change = self.new_side * side - self.lost_side * 0.5 * (left - right);
        (self.level * (left + change), self.level * (right - change))
    }
}

pub struct Mixer {
    delay: usize,
    lines: [DelayLine; 2],
    from: Mix,
    to: Mix,
    /// From 0 at `from` to 1 at `to`, and its rise in a frame.
    progress: f32,
    speed: f32,
    silence: Vec<f32>,
}

impl Mixer {
    pub fn new(framing: &Framing) -> Self {
        let delay = framing.size / 2;
        Self {
            delay,
            lines: [(); 2].map(|()| DelayLine::new(delay + framing.hop)),
            from: Mix::UNTOUCHED,
            to: Mix::UNTOUCHED,
            progress: 1.0,
            speed: 1.0 / (FADE_SECONDS * framing.rate as f32),
            silence: vec![0.0; framing.hop],
        }
    }

    pub fn reset(&mut self) {
        self.lines.iter_mut().for_each(DelayLine::clear);
    }

    pub fn fade_to(&mut self, mix: Mix, at_once: bool) {
        if at_once {
            (self.to, self.progress) = (mix, 1.0);
        } else if mix != self.to {
            (self.from, self.to, self.progress) = (self.from.toward(self.to, ease(self.progress)), mix, 0.0);
        }
    }

    pub fn needs_side(&self) -> bool {
        self.progress < 1.0 || self.to.new_side != 0.0
    }

    pub fn mix(&mut self, input: [&[f32]; 2], side: Option<&[f32]>, output: &mut [Vec<f32>]) {
        let [out_left, out_right] = output else { return };
        let Self { from, to, progress, speed, .. } = *self;
        let hop = self.silence.len();
        self.lines.iter_mut().zip(input).for_each(|(line, block)| line.push(block));
        let [left, right] = self.lines.each_ref().map(|line| line.latest(self.delay + hop));
        let sources = left.iter().zip(right).zip(side.unwrap_or(&self.silence));
        let frames = out_left.iter_mut().zip(out_right).zip(sources);
        if progress < 1.0 {
            for (frame, ((out_left, out_right), ((&left, &right), &side))) in frames.enumerate() {
                let mix = from.toward(to, ease(progress + speed * frame as f32));
                (*out_left, *out_right) = mix.apply(left, right, side);
            }
            self.progress += speed * hop as f32;
        } else {
            vectorised!(_ => for ((out_left, out_right), ((&left, &right), &side)) in frames {
                (*out_left, *out_right) = to.apply(left, right, side);
            });
        }
    }
}
