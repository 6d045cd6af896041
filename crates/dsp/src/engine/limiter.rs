//! A look-ahead peak limiter with one gain for all channels, so that the image does not move.
//!
//! The sound is delayed slightly, which lets the gain ramp down before a peak arrives instead of clipping it. The gain
//! is then held for a moment, and returns slowly to 1. Sound that stays within full scale is only delayed.

use crate::params::controls::smoothing;
use crate::simd::{copy, vectorised};

/// Longer than half a period of the lowest bass, which would otherwise be distorted.
const HOLD_SECONDS: f32 = 0.025;
const RELEASE_SECONDS: f32 = 0.08;

pub(crate) struct Limiter {
    /// Per channel, the look-ahead kept from the last hop and then the new hop.
    lines: Vec<Vec<f32>>,
    /// Per channel, the frames of silence pushed in a row.
    silent_for: Vec<usize>,
    gains: Vec<f32>,
    look_ahead: usize,
    hold_frames: usize,
    release: f64,
    gain: f64,
    held_for: usize,
}

impl Limiter {
    /// Without a look-ahead it must not be enabled.
    pub fn new(rate: u32, channels: usize, hop: usize, look_ahead: usize) -> Self {
        Self {
            lines: vec![vec![0.0; look_ahead + hop]; channels],
            silent_for: vec![0; channels],
            gains: vec![1.0; look_ahead + hop],
            look_ahead,
            hold_frames: (HOLD_SECONDS * rate as f32) as usize,
            release: smoothing(1.0 / rate as f32, RELEASE_SECONDS).into(),
            gain: 1.0,
            held_for: 0,
        }
    }

    pub fn reset(&mut self) {
        self.lines.iter_mut().for_each(|line| line.fill(0.0));
        (self.gain, self.held_for) = (1.0, 0);
    }

    /// Takes a channel's next hop; `None` for silence.
    pub fn push(&mut self, channel: usize, samples: Option<&[f32]>) {
        let (line, hop) = (&mut self.lines[channel], self.gains.len() - self.look_ahead);
        self.silent_for[channel] =
            if samples.is_some() { 0 } else { self.silent_for[channel].saturating_add(hop) };
        if self.silent_for[channel] >= line.len() + hop {
            return;
        }
        line.copy_within(hop.., 0);
        match samples {
            Some(samples) => copy(samples, &mut line[self.look_ahead..]),
            None => line[self.look_ahead..].fill(0.0),
        }
    }

    /// Whether every channel's output is known to be silence.
    pub fn is_silent(&self) -> bool {
        self.silent_for.iter().all(|&frames| frames >= self.gains.len())
    }

    /// Call this once every channel's hop has been pushed. [`output`](Self::output) then gives them delayed and
    /// limited.
    pub fn limit(&mut self, enabled: bool) {
        let hop = self.gains.len() - self.look_ahead;
        let is_over =
            |line: &Vec<f32>| vectorised!(_ => line.iter().fold(false, |over, x| over | (x.abs() > 1.0)));
        let over = enabled && !self.is_silent() && self.lines.iter().any(is_over);
        if !over && self.gain == 1.0 {
            return;
        }
        self.gains.fill(1.0);
        if over {
            self.ramp_down_to_peaks();
        }
        self.hold_and_release(hop);
        let ceiling = if enabled { 1.0 } else { f32::INFINITY };
        for line in &mut self.lines {
            for (sample, gain) in line[..hop].iter_mut().zip(&self.gains) {
                // The clamp catches only rounding.
                *sample = (*sample * gain).clamp(-ceiling, ceiling);
            }
        }
    }

    pub fn output(&self, channel: usize) -> &[f32] {
        &self.lines[channel][..self.gains.len() - self.look_ahead]
    }

    /// Makes the gain fall over the look-ahead before each peak, by walking backward from the newest sample.
    fn ramp_down_to_peaks(&mut self) {
        for line in &self.lines {
            self.gains.iter_mut().zip(line).for_each(|(peak, sample)| *peak = peak.max(sample.abs()));
        }
        let (mut ramp, mut slope) = (1.0f32, 0.0);
        for gain in self.gains.iter_mut().rev() {
            ramp = (ramp + slope).min(1.0);
            if *gain * ramp > 1.0 {
                ramp = 1.0 / *gain;
                slope = (1.0 - ramp) / self.look_ahead as f32;
            }
            *gain = ramp;
        }
    }

    fn hold_and_release(&mut self, hop: usize) {
        for gain in &mut self.gains[..hop] {
            let allowed = f64::from(*gain);
            if allowed < 1.0 && allowed <= self.gain * 1.001 {
                self.held_for = 0;
            } else if self.held_for < self.hold_frames {
                self.held_for += 1;
            } else {
                // Aiming a little high makes the gain arrive at exactly 1.
                self.gain += self.release * (1.001 - self.gain);
            }
            self.gain = self.gain.min(allowed);
            *gain = self.gain as f32;
        }
    }
}
