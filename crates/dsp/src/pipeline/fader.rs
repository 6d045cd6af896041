//! Crossfades between a group's processed (wet) and delayed (dry) signal, so that `bypass` does not click.
//!
//! Once the output is fully dry, the effects are asleep and do not run. They wake with empty buffers, so their input is
//! faded in first, and the output stays dry until that input has passed through their delay.

use crate::fade::{ease, fade_frames};

pub(super) struct Fader {
    length: isize,
    /// The position in frames, from 0 (dry) to `length` (wet). It is negative while woken effects fill their buffers.
    position: isize,
    /// The position while asleep, which is below 0 by the input's fade plus the effects' delay.
    asleep: isize,
}

impl Fader {
    pub fn new(rate: u32, delay: usize) -> Self {
        let length = fade_frames(rate) as isize;
        Self { length, position: length, asleep: -(delay as isize) - length }
    }

    /// Goes to either end without a fade.
    pub fn jump(&mut self, to_wet: bool) {
        self.position = if to_wet { self.length } else { self.asleep };
    }

    pub fn is_asleep(&self) -> bool {
        self.position == self.asleep
    }

    pub fn is_fully_wet(&self, to_wet: bool) -> bool {
        to_wet && self.position == self.length
    }

    /// Fades in the input of woken effects, which would ring after a sudden start.
    pub fn fade_input_in(&self, input: &mut [Vec<f32>]) {
        let frames_awake = self.position - self.asleep;
        for channel in input {
            for (frame, sample) in (frames_awake..self.length).zip(channel) {
                *sample *= ease(frame as f32 / self.length as f32);
            }
        }
    }

    /// Mixes one channel of this hop into `wet`. `dry` is `None` for a channel that is silent in bypass.
    pub fn mix(&self, to_wet: bool, dry: Option<&[f32]>, wet: &mut [f32]) {
        let direction = if to_wet { 1 } else { -1 };
        for (frame, sample) in wet.iter_mut().enumerate() {
            let share = ease((self.position + direction * frame as isize) as f32 / self.length as f32);
            *sample = share * *sample + (1.0 - share) * dry.map_or(0.0, |dry| dry[frame]);
        }
    }

    pub fn advance(&mut self, to_wet: bool, frames: usize) {
        self.position = match to_wet {
            true => self.length.min(self.position + frames as isize),
            false if self.position <= frames as isize => self.asleep,
            false => self.position - frames as isize,
        };
    }
}
