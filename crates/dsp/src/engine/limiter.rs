//! A look-ahead true-peak limiter with one gain for all channels, so that the image does not move.
//!
//! The sound is delayed slightly, which lets the gain ramp down before a peak arrives instead of clipping it. The gain
//! is then held for a moment, and returns slowly to 1. Sound whose true peaks stay within the ceiling is only delayed.

use super::true_peak::TruePeak;
use crate::params::controls::smoothing;
use crate::simd::copy;
use crate::spectral::framing::tick;

/// Longer than half a period of the lowest bass, which would otherwise be distorted.
const HOLD_SECONDS: f32 = 0.025;
const RELEASE_SECONDS: f32 = 0.08;
/// A peak is brought 0.15 dB under the ceiling, because true-peak meters differ and the ramp itself adds a little.
const MARGIN: f32 = 1.0174;
/// The frames that the interpolation and a ramp need together.
const MIN_LOOK_AHEAD: usize = 24;

/// The limiter's delay in frames. At the lowest rates it is what the low-latency mode leaves of 6.5 ms.
pub(super) fn look_ahead(rate: u32) -> usize {
    let available = rate as usize * 13 / 2000 - 8 * tick(rate);
    tick(rate).max(MIN_LOOK_AHEAD.min(available))
}

pub(crate) struct Limiter {
    /// The highest true peak, as a linear level.
    pub ceiling: f32,
    /// Per channel, the look-ahead kept from the last hop and then the new hop.
    lines: Vec<Vec<f32>>,
    /// Per channel, the frames of silence pushed in a row.
    silent_for: Vec<usize>,
    meter: TruePeak,
    /// The true peak at each place of the lines, where it may pass the ceiling. The newest places have none yet.
    peaks: Vec<f32>,
    has_peaks: bool,
    gains: Vec<f32>,
    hop: usize,
    look_ahead: usize,
    hold_frames: usize,
    release: f64,
    gain: f64,
    held_for: usize,
}

impl Limiter {
    /// Without a look-ahead it must not be enabled.
    pub fn new(rate: u32, channels: usize, hop: usize, look_ahead: usize) -> Self {
        let meter = TruePeak::new(look_ahead);
        let known = look_ahead + hop - meter.reach();
        Self {
            ceiling: 1.0,
            lines: vec![vec![0.0; look_ahead + hop]; channels],
            silent_for: vec![0; channels],
            meter,
            peaks: vec![0.0; known],
            has_peaks: false,
            gains: vec![1.0; known],
            hop,
            look_ahead,
            hold_frames: (HOLD_SECONDS * rate as f32) as usize,
            release: smoothing(1.0 / rate as f32, RELEASE_SECONDS).into(),
            gain: 1.0,
            held_for: 0,
        }
    }

    pub fn reset(&mut self) {
        self.lines.iter_mut().for_each(|line| line.fill(0.0));
        self.peaks.fill(0.0);
        (self.gain, self.held_for, self.has_peaks) = (1.0, 0, false);
    }

    /// Takes a channel's next hop; `None` for silence.
    pub fn push(&mut self, channel: usize, samples: Option<&[f32]>) {
        let (line, hop) = (&mut self.lines[channel], self.hop);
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
        self.silent_for.iter().all(|&frames| frames >= self.look_ahead + self.hop)
    }

    /// Call this once every channel's hop has been pushed. [`output`](Self::output) then gives them delayed and
    /// limited.
    pub fn limit(&mut self, enabled: bool) {
        self.find_peaks(enabled && !self.is_silent());
        if !self.has_peaks && self.gain == 1.0 {
            return;
        }
        self.gains.fill(1.0);
        if self.has_peaks {
            self.ramp_down_to_peaks();
        }
        self.hold_and_release();
        for line in &mut self.lines {
            line[..self.hop].iter_mut().zip(&self.gains).for_each(|(sample, gain)| *sample *= gain);
        }
    }

    pub fn output(&self, channel: usize) -> &[f32] {
        &self.lines[channel][..self.hop]
    }

    /// Moves the peaks on by a hop, and measures the new ones if it `listens`.
    fn find_peaks(&mut self, listens: bool) {
        let kept = self.peaks.len() - self.hop;
        let mut is_written = self.has_peaks;
        if is_written {
            self.peaks.copy_within(self.hop.., 0);
            self.peaks[kept..].fill(0.0);
        }
        if listens {
            for line in &self.lines {
                let samples = &line[kept + 1 - self.meter.reach()..];
                is_written |= self.meter.raise(samples, self.ceiling, &mut self.peaks[kept..]);
            }
        }
        self.has_peaks =
            is_written && self.peaks.iter().fold(false, |any, &peak| any | (peak > self.ceiling));
        if is_written && !self.has_peaks {
            self.peaks.fill(0.0);
        }
    }

    /// Makes the gain fall before each peak, by walking backward from the newest one.
    fn ramp_down_to_peaks(&mut self) {
        let ramp_frames = (self.peaks.len() - self.hop) as f32;
        let (mut ramp, mut slope) = (1.0_f32, 0.0);
        for (gain, &peak) in self.gains.iter_mut().zip(&self.peaks).rev() {
            ramp = (ramp + slope).min(1.0);
            if peak > self.ceiling {
                // The margin grows from nothing, so that the gain has no step at the ceiling.
                let excess = peak / self.ceiling;
                let allowed = (excess * excess.min(MARGIN)).recip();
                if allowed < ramp {
                    ramp = allowed;
                    slope = (1.0 - ramp) / ramp_frames;
                }
            }
            *gain = ramp;
        }
    }

    fn hold_and_release(&mut self) {
        for gain in &mut self.gains[..self.hop] {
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
