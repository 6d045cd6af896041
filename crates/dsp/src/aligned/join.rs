//! Smooths a join, at which all buffered sound must be output before the next input is known.
//!
//! The end is rendered with an extrapolation of the input, which leaves a small step where the real input continues. So
//! the last frames before the join are rendered a second time. Their difference from what was output is mirrored through
//! the join and faded out, which keeps both the value and the slope continuous.

use crate::fade::ease;

/// A correction raises no sample above this share of the limiter's ceiling, which leaves room for inter-sample peaks.
const CEILING_SHARE: f32 = 0.9;

/// Returns `frames` frames that could follow `recent`, fading out at the end. It repeats what followed the most similar
/// moment of the last 0.2 s, and so keeps the pitches, the phases and the positions of steady sound.
pub(super) fn extrapolate(recent: &[f32], channels: usize, rate: u32, frames: usize) -> Vec<f32> {
    let known = (recent.len() / channels).min(rate as usize / 5);
    let mut sound = recent[recent.len() - known * channels..].to_vec();
    let window = (rate as usize / 100).min(known / 2);
    let stride = (rate as usize).div_ceil(48_000);
    let ending = |lag: usize| &sound[(known - lag - window) * channels..][..window * channels];
    let mismatch = |lag| {
        // An odd step visits every channel.
        let pairs = ending(0).iter().zip(ending(lag)).step_by((4 * stride * channels) | 1);
        pairs.map(|(a, b)| (a - b) * (a - b)).sum::<f32>()
    };
    let lags = (window.max(1)..=known - window).step_by(stride).map(|lag| (mismatch(lag), lag));
    let Some((_, lag)) = lags.min_by(|a, b| a.0.total_cmp(&b.0)) else { return vec![0.0; frames * channels] };
    let error = Vec::from_iter(ending(0).iter().zip(ending(lag)).map(|(now, then)| now - then));
    for index in 0..frames * channels {
        sound.push(sound[sound.len() - lag * channels] + mirrored(&error, channels, index));
    }
    let mut extrapolation = sound.split_off(known * channels);
    let fade = frames / 4;
    for (from_end, sample) in extrapolation.iter_mut().rev().take(fade * channels).enumerate() {
        *sample *= ease((from_end / channels) as f32 / fade as f32);
    }
    extrapolation
}

/// Returns sample `index` of the continuation of `error`, mirrored through its last frame and faded out.
fn mirrored(error: &[f32], channels: usize, index: usize) -> f32 {
    let frames = error.len() / channels;
    let distance = index / channels + 1;
    let before_end = |count: usize| error[(frames - 1 - count) * channels + index % channels];
    if distance < frames {
        (2.0 * before_end(0) - before_end(distance)) * ease(1.0 - distance as f32 / frames as f32)
    } else {
        0.0
    }
}

pub(super) struct Join {
    /// The last frames that were output, minus as much of their second rendering as has arrived.
    error: Vec<f32>,
    channels: usize,
    /// The number of samples so far: first those of the second rendering, then those that have been corrected.
    position: usize,
    /// The share of the correction that is applied. It comes after the limiter, so it shrinks where it would overload.
    share: f32,
}

impl Join {
    /// Takes the output up to the join, of which at most `max_frames` are rendered again.
    pub fn new(output: &[f32], channels: usize, max_frames: usize) -> Self {
        let error = output[output.len().saturating_sub(max_frames * channels)..].to_vec();
        Self { error, channels, position: 0, share: 1.0 }
    }

    /// Returns the number of frames from before the join that [`correct`](Self::correct) needs first.
    pub fn frames(&self) -> usize {
        self.error.len() / self.channels
    }

    pub fn is_finished(&self) -> bool {
        self.position >= 2 * self.error.len()
    }

    /// Removes the second rendering from `output[start..]`, and corrects the frames after it.
    pub fn correct(&mut self, output: &mut Vec<f32>, start: usize, ceiling: f32) {
        let length = self.error.len();
        let repeated = length.saturating_sub(self.position).min(output.len() - start);
        let second_rendering = output.drain(start..start + repeated);
        for (error, sample) in self.error.iter_mut().skip(self.position).zip(second_rendering) {
            *error -= sample;
        }
        self.position += repeated;
        for sample in output[start..].iter_mut().take((2 * length).saturating_sub(self.position)) {
            let correction = mirrored(&self.error, self.channels, self.position - length);
            let headroom = (CEILING_SHARE * ceiling - *sample * correction.signum()).max(0.0);
            if self.share * correction.abs() > headroom {
                self.share = headroom / correction.abs();
            }
            *sample += self.share * correction;
            self.position += 1;
        }
    }
}
