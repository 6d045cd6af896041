//! Gets past a join, where all held-back sound must come out before anything is known of what follows.
//!
//! The end is rendered before a guess at the future, which leaves a small step where the real future begins. So the
//! last frames before the join are rendered a second time. Their difference from what was played is
//! mirrored through the join and faded out, which keeps both the value and the slope.

use crate::engine::fader::ease;

/// A correction lifts no sample above this share of the limiter's ceiling, which leaves room for peaks between samples.
const CEILING_SHARE: f32 = 0.9;

/// A guess at so many more frames of `recent`, fading out at the end. It repeats what followed the most similar moment of
/// the last fifth of a second, and so keeps the pitches, the phases and the positions of steady sound.
pub(super) fn continuation(recent: &[f32], channels: usize, rate: u32, frames: usize) -> Vec<f32> {
    let known = (recent.len() / channels).min(rate as usize / 5);
    let mut sound = recent[recent.len() - known * channels..].to_vec();
    let (window, stride) = ((rate as usize / 100).min(known / 2), (rate as usize).div_ceil(48_000));
    let ending = |lag: usize| &sound[(known - lag - window) * channels..][..window * channels];
    // An odd step visits every channel.
    let mismatch = |lag| {
        ending(0)
            .iter()
            .zip(ending(lag))
            .step_by((4 * stride * channels) | 1)
            .map(|(a, b)| (a - b) * (a - b))
            .sum::<f32>()
    };
    let lags = (window.max(1)..=known - window).step_by(stride).map(|lag| (mismatch(lag), lag));
    let Some((_, lag)) = lags.min_by(|a, b| a.0.total_cmp(&b.0)) else { return vec![0.0; frames * channels] };
    let error = Vec::from_iter(ending(0).iter().zip(ending(lag)).map(|(now, then)| now - then));
    for index in 0..frames * channels {
        sound.push(sound[sound.len() - lag * channels] + mirrored(&error, channels, index));
    }
    let mut guess = sound.split_off(known * channels);
    for (left, frame) in guess.rchunks_exact_mut(channels).take(frames / 4).enumerate() {
        frame.iter_mut().for_each(|sample| *sample *= ease(left as f32 / (frames / 4) as f32));
    }
    guess
}

/// A sample of what follows `error` if that is mirrored through its last frame and faded out.
fn mirrored(error: &[f32], channels: usize, index: usize) -> f32 {
    let (frames, after, channel) = (error.len() / channels, index / channels + 1, index % channels);
    let back = |count: usize| error[(frames - 1 - count) * channels + channel];
    if after < frames {
        (2.0 * back(0) - back(after)) * ease(1.0 - after as f32 / frames as f32)
    } else {
        0.0
    }
}

pub(super) struct Join {
    /// The last frames that were played, less their second rendering as far as that has come.
    error: Vec<f32>,
    channels: usize,
    /// The samples of the second rendering so far, and then those that have been mended too.
    position: usize,
    /// The share of the correction that is made. It comes after the limiter, so it shrinks where it would overload.
    share: f32,
}

impl Join {
    pub fn new(played: &[f32], channels: usize, most_frames: usize) -> Self {
        Self {
            error: played[played.len().saturating_sub(most_frames * channels)..].to_vec(),
            channels,
            position: 0,
            share: 1.0,
        }
    }

    /// How many frames from before the join [`mend`](Self::mend) needs first.
    pub fn frames(&self) -> usize {
        self.error.len() / self.channels
    }

    /// Takes those frames out of `output` from `start` on, and mends the ones after them. True once that is over.
    pub fn mend(&mut self, output: &mut Vec<f32>, start: usize, ceiling: f32) -> bool {
        let length = self.error.len();
        let repeated = length.saturating_sub(self.position).min(output.len() - start);
        for (error, sample) in
            self.error.iter_mut().skip(self.position).zip(output.drain(start..start + repeated))
        {
            *error -= sample;
        }
        self.position += repeated;
        for sample in output[start..].iter_mut().take((2 * length).saturating_sub(self.position)) {
            let correction = mirrored(&self.error, self.channels, self.position - length);
            let room = (CEILING_SHARE * ceiling - *sample * correction.signum()).max(0.0);
            if self.share * correction.abs() > room {
                self.share = room / correction.abs();
            }
            *sample += self.share * correction;
            self.position += 1;
        }
        self.position >= 2 * length
    }
}
