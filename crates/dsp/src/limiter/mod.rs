//! A look-ahead true-peak limiter with one gain for all channels, so that the stereo image does not move.
//!
//! The gain that a peak needs is held briefly, and then released slowly. The sound is delayed, so a moving average of the
//! coming gains ramps smoothly down to each peak. Sound whose true peaks stay under the ceiling is only delayed.

mod true_peak;

use std::f32::consts::PI;

use crate::params::controls::smoothing;
use crate::simd::{copy, vectorised};
use crate::spectral::framing::tick;
use true_peak::TruePeak;

/// The hold is longer than half a period of the lowest bass, which would otherwise be distorted.
const HOLD_SECONDS: f32 = 0.025;
const RELEASE_SECONDS: f32 = 0.08;
/// A peak is brought 0.15 dB under the ceiling, because true-peak meters differ and the ramp itself adds a little.
const MARGIN: f32 = 1.0174;
/// The number of frames that the interpolation and the shortest ramp need together.
const MIN_LOOK_AHEAD: usize = 24;

/// Returns the limiter's delay in frames. At the lowest rates it is what the low-latency mode leaves of 6.5 ms.
pub(crate) fn look_ahead(rate: u32) -> usize {
    // The effects take eight ticks in that mode, and `stereoalign` a frame more.
    let available = rate as usize * 13 / 2000 - 8 * tick(rate) - 1;
    tick(rate).max(MIN_LOOK_AHEAD.min(available))
}

pub(crate) struct Limiter {
    /// The highest true peak, as a linear level.
    pub ceiling: f32,
    pub is_enabled: bool,
    /// The number of frames for which the limiter keeps working after it is disabled, and how many of them are left.
    tail: usize,
    tail_left: usize,
    /// For each channel, the look-ahead that is kept from the last hop, followed by the new hop.
    lines: Vec<Vec<f32>>,
    silent_frames: usize,
    meter: TruePeak,
    /// The true peaks of the newest hop, wherever they may exceed the ceiling.
    peaks: Vec<f32>,
    /// One minus the held gain, for each frame of the lines whose true peak is known.
    reductions: Vec<f32>,
    is_reducing: bool,
    /// The weights with which the coming reductions are averaged.
    window: Vec<f32>,
    gains: Vec<f32>,
    hop: usize,
    look_ahead: usize,
    hold_frames: usize,
    release: f64,
    gain: f64,
    held_frames: usize,
}

impl Limiter {
    pub fn new(rate: u32, channels: usize, hop: usize, tail: usize) -> Self {
        let look_ahead = look_ahead(rate);
        let meter = TruePeak::new(look_ahead);
        let ramp = look_ahead - meter.reach();
        // A Hann window whose sum is 1.
        let span = (ramp + 2) as f32;
        let weight = |index: usize| 2.0 / span * (PI * (index + 1) as f32 / span).sin().powi(2);
        Self {
            ceiling: 1.0,
            is_enabled: false,
            tail,
            tail_left: 0,
            lines: vec![vec![0.0; look_ahead + hop]; channels],
            silent_frames: 0,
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
            held_frames: 0,
        }
    }

    pub fn reset(&mut self) {
        for line in &mut self.lines {
            line.fill(0.0);
        }
        self.reductions.fill(0.0);
        self.is_reducing = false;
        self.gain = 1.0;
        self.held_frames = 0;
        self.tail_left = 0;
    }

    /// Takes the next hop of each channel, or `None` for silence.
    pub fn process(&mut self, hops: Option<&[Vec<f32>]>) {
        self.push(hops);
        self.tail_left = if self.is_enabled { self.tail } else { self.tail_left.saturating_sub(self.hop) };
        let is_over = self.tail_left > 0 && !self.is_silent() && self.find_peaks();
        if is_over || self.is_reducing {
            self.hold_and_release(is_over);
            self.apply_gains();
        }
    }

    /// Returns buffers that start with the delayed and limited hop of each channel, or `None` for silence.
    pub fn output(&self) -> Option<&[Vec<f32>]> {
        (!self.is_silent()).then_some(&self.lines)
    }

    fn is_silent(&self) -> bool {
        self.silent_frames >= self.look_ahead + self.hop
    }

    fn push(&mut self, hops: Option<&[Vec<f32>]>) {
        if hops.is_none() && self.is_silent() {
            return;
        }
        self.silent_frames = if hops.is_some() { 0 } else { self.silent_frames + self.hop };
        for (channel, line) in self.lines.iter_mut().enumerate() {
            line.copy_within(self.hop.., 0);
            match hops {
                Some(hops) => copy(&hops[channel], &mut line[self.look_ahead..]),
                None => line[self.look_ahead..].fill(0.0),
            }
        }
    }

    fn apply_gains(&mut self) {
        self.gains.fill(1.0);
        vectorised!(_ => {
            for (ahead, weight) in self.window.iter().enumerate() {
                for (gain, reduction) in self.gains.iter_mut().zip(&self.reductions[ahead..]) {
                    *gain -= weight * reduction;
                }
            }
            for line in &mut self.lines {
                for (sample, gain) in line.iter_mut().zip(&self.gains) {
                    *sample *= gain;
                }
            }
        });
    }

    /// Measures the new hop's true peaks, and returns whether any exceeds the ceiling.
    fn find_peaks(&mut self) -> bool {
        let start = self.look_ahead + 1 - 2 * self.meter.reach();
        let mut is_near = false;
        self.peaks.fill(0.0);
        for line in &self.lines {
            is_near |= self.meter.update_peaks(&line[start..], self.ceiling, &mut self.peaks);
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
                self.held_frames = 0;
            } else if self.held_frames < self.hold_frames {
                self.held_frames += 1;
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
