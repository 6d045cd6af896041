//! Fades between the effect's output (wet) and the delayed input (dry), so that `bypass` does not click.
//!
//! Once the output is wholly dry, the effect sleeps and is not run. When it wakes, its buffers are empty, so its
//! input is faded in first. The output stays dry until that sound has passed through the effect's delay.

/// An S-curve from 0 to 1 without corners.
#[inline]
pub fn ease(position: f32) -> f32 {
    let x = position.clamp(0.0, 1.0);
    x * x * (3.0 - 2.0 * x)
}

/// The same curve between two values.
#[inline]
pub(crate) fn rise(value: f32, [from, to]: [f32; 2]) -> f32 {
    ease((value - from) / (to - from))
}

/// The S-curve at each frame of a fade, ending on 1.
pub(crate) fn ramp(frames: usize) -> Vec<f32> {
    (1..=frames).map(|frame| ease(frame as f32 / frames as f32)).collect()
}

/// The length of every crossfade: 20 ms.
pub fn fade_frames(rate: u32) -> usize {
    rate as usize / 50
}

pub(crate) struct Fader {
    length: isize,
    /// From 0 (dry) to `length` (wet). Below 0 a woken effect is still filling.
    position: isize,
    /// The position of a sleeping effect. It is below 0 by the length of the input's fade plus the effect's delay.
    asleep: isize,
}

impl Fader {
    pub fn new(rate: u32, delay: usize) -> Self {
        let length = fade_frames(rate) as isize;
        Self { length, position: length, asleep: -(delay as isize) - length }
    }

    pub fn jump(&mut self, wet: bool) {
        self.position = if wet { self.length } else { self.asleep };
    }

    pub fn is_asleep(&self) -> bool {
        self.position == self.asleep
    }

    /// Fades in a woken effect's input, so that it does not ring from a sudden start.
    pub fn soften_onset(&self, input: &mut [Vec<f32>]) {
        let awake_for = self.position - self.asleep;
        for channel in input {
            for (frame, sample) in (awake_for..self.length).zip(channel) {
                *sample *= ease(frame as f32 / self.length as f32);
            }
        }
    }

    pub fn is_wet(&self, bypass: bool) -> bool {
        !bypass && self.position == self.length
    }

    /// Mixes one channel of this hop; `None` for a channel that is silent when dry.
    pub fn mix(&self, bypass: bool, dry: Option<&[f32]>, wet: &mut [f32]) {
        let direction = if bypass { -1 } else { 1 };
        for (frame, sample) in wet.iter_mut().enumerate() {
            let share = ease((self.position + direction * frame as isize) as f32 / self.length as f32);
            *sample = share * *sample + (1.0 - share) * dry.map_or(0.0, |dry| dry[frame]);
        }
    }

    pub fn advance(&mut self, bypass: bool, frames: usize) {
        self.position = match bypass {
            true if self.position <= frames as isize => self.asleep,
            true => self.position - frames as isize,
            false => self.length.min(self.position + frames as isize),
        };
    }
}
