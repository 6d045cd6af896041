//! A look-ahead true-peak limiter with one gain for all channels, so that the image does not move.
//!
//! The gain that a peak needs is held for a moment, and returns slowly to 1. The sound is delayed slightly, so a mean of
//! the coming gains ramps smoothly down to each peak instead of clipping it. Sound whose true peaks stay within the ceiling is only delayed.

use std::f32::consts::PI;

use super::true_peak::TruePeak;
use crate::params::controls::smoothing;
use crate::simd::{copy, vectorised};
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
    // The effects take eight ticks in that mode, and `stereoalign` a frame more.
    let available = rate as usize * 13 / 2000 - 8 * tick(rate) - 1;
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
    /// The newest hop of true peaks, where they may pass the ceiling.
    peaks: Vec<f32>,
    /// One less the held gain, for each place of the lines whose true peak is known.
    reductions: Vec<f32>,
    is_reducing: bool,
    /// The weights of the coming reductions in a gain.
    window: Vec<f32>,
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
        let ramp = look_ahead - meter.reach();
        // A Hann window whose sum is 1.
        let span = (ramp + 2) as f32;
        let weight = |place: usize| 2.0 / span * (PI * (place + 1) as f32 / span).sin().powi(2);
        Self {
            ceiling: 1.0,
            lines: vec![vec![0.0; look_ahead + hop]; channels],
            silent_for: vec![0; channels],
            meter,
            peaks: vec![0.0; hop],
            reductions: vec![0.0; ramp + hop],
            is_reducing: false,
            window: (0..=ramp).map(weight).collect(),
            gains: vec![1.0; hop],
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
        self.reductions.fill(0.0);
        (self.gain, self.held_for, self.is_reducing) = (1.0, 0, false);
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
        let is_over = enabled && !self.is_silent() && self.find_peaks();
        if !is_over && !self.is_reducing {
            return;
        }
        self.hold_and_release(is_over);
        self.gains.fill(1.0);
        vectorised!(_ => {
            for (ahead, weight) in self.window.iter().enumerate() {
                let pairs = self.gains.iter_mut().zip(&self.reductions[ahead..]);
                pairs.for_each(|(gain, reduction)| *gain -= weight * reduction);
            }
            for line in &mut self.lines {
                line.iter_mut().zip(&self.gains).for_each(|(sample, gain)| *sample *= gain);
            }
        });
    }

    pub fn output(&self, channel: usize) -> &[f32] {
        &self.lines[channel][..self.hop]
    }

    /// Measures the hop's new true peaks, and tells whether any passes the ceiling.
    fn find_peaks(&mut self) -> bool {
        let start = self.look_ahead + 1 - 2 * self.meter.reach();
        let mut is_near = false;
        self.peaks.fill(0.0);
        for line in &self.lines {
            is_near |= self.meter.raise(&line[start..], self.ceiling, &mut self.peaks);
        }
        is_near && self.peaks.iter().fold(false, |is_over, &peak| is_over | (peak > self.ceiling))
    }

    /// Appends a hop to the reductions: each falls at once to what its peak needs, is held, and is then released.
    fn hold_and_release(&mut self, is_over: bool) {
        self.reductions.copy_within(self.hop.., 0);
        // A release must not pass a peak's gain while the ramp to that peak is still being averaged.
        let slack = self.release * self.window.len() as f64;
        let new = self.reductions.len() - self.hop;
        for (reduction, peak) in self.reductions[new..].iter_mut().zip(&self.peaks) {
            // The margin grows from nothing, so that the gain has no step at the ceiling.
            let excess = if is_over { (peak / self.ceiling).max(1.0) } else { 1.0 };
            let allowed = f64::from((excess * excess.min(MARGIN)).recip());
            if allowed < 1.0 && allowed <= self.gain + slack {
                self.held_for = 0;
            } else if self.held_for < self.hold_frames {
                self.held_for += 1;
            } else {
                // Aiming a little high makes the gain arrive at exactly 1.
                self.gain += self.release * (1.001 - self.gain);
            }
            self.gain = self.gain.min(allowed);
            *reduction = (1.0 - self.gain) as f32;
        }
        self.is_reducing = self.reductions.iter().any(|&reduction| reduction != 0.0);
    }
}
