//! Measures how two channels differ, in the band from 200 Hz to about 3 kHz, which leaves out most rumble and hiss.
//!
//! A difference in level puts a multiple of the mid M into the side signal S. A short delay puts a multiple of the mid's
//! slope D there. The meter fits both, and reports what is left.

use std::f32::consts::{PI, TAU};

use crate::delay_line::DelayLine;
use crate::params::controls::smoothing;
use crate::simd::*;

/// The low-pass is a Hann window that lasts for one period of this frequency, where it is 6 dB down.
const LOW_PASS_HZ: usize = 3000;
/// The number of windows' lengths from one measurement to the next. Running means need no more measurements.
const STRIDE: usize = 3;
const HIGH_PASS_HZ: f32 = 200.0;
/// The high-pass is steep, because an unplugged channel often hums.
const HIGH_PASS_POLES: usize = 3;
const AVERAGING_SECONDS: f32 = 0.4;
/// The largest multiples that are fitted: those of an imbalance of 3 dB, and of a delay of 0.15 ms. S is half the
/// delay in milliseconds times D.
const MAX_IMBALANCE: f32 = 0.17;
const MAX_DELAY: f32 = 0.075;

/// The running means of M², D², S², S·M and S·D.
#[derive(Clone, Copy, Default)]
pub(super) struct Powers {
    mid: f32,
    slope: f32,
    side: f32,
    side_mid: f32,
    side_slope: f32,
}

impl Powers {
    pub fn total(self) -> f32 {
        self.mid + self.side
    }

    /// Returns the power of the side signal that neither an imbalance nor a delay explains.
    pub fn unexplained_side(self) -> f32 {
        let explained = |cross: f32, power: f32, limit: f32| {
            let multiple = (cross / power).clamp(-limit, limit);
            multiple * (2.0 * cross - multiple * power)
        };
        self.side
            - explained(self.side_mid, self.mid, MAX_IMBALANCE)
            - explained(self.side_slope, self.slope, MAX_DELAY)
    }

    /// Returns the weaker channel's part of the [total](Self::total).
    pub fn weaker_channel(self) -> f32 {
        0.5 * self.total() - self.side_mid.abs()
    }
}

pub(super) struct InputMeter {
    window: Vec<f32>,
    /// The weights that give the slope of the low-passed signal, per millisecond.
    slope_window: Vec<f32>,
    high_pass_step: f32,
    averaging_step: f32,
    /// The low-passed M, D and S, which each pole of the high-pass subtracts.
    bass: [[f32; 3]; HIGH_PASS_POLES],
    /// The latest input, which is kept only if a hop is shorter than the window.
    lines: [DelayLine; 2],
    powers: Powers,
}

impl InputMeter {
    pub fn new(rate: u32, hop: usize) -> Self {
        let frames = (rate as usize / LOW_PASS_HZ).next_multiple_of(LANES);
        let angles = (0..frames).map(|frame| PI * (frame as f32 + 0.5) / frames as f32);
        let radians_per_ms = PI * rate as f32 / 1000.0 / frames as f32;
        Self {
            window: angles.clone().map(|angle| angle.sin().powi(2) / frames as f32).collect(),
            slope_window: angles.map(|angle| -radians_per_ms * (2.0 * angle).sin() / frames as f32).collect(),
            high_pass_step: smoothing((STRIDE * frames) as f32 / rate as f32, 1.0 / (TAU * HIGH_PASS_HZ)),
            averaging_step: smoothing(hop as f32 / rate as f32, AVERAGING_SECONDS),
            bass: Default::default(),
            lines: [(); 2].map(|()| DelayLine::new(frames)),
            powers: Powers::default(),
        }
    }

    pub fn reset(&mut self) {
        self.bass = Default::default();
        self.lines.iter_mut().for_each(DelayLine::clear);
        self.powers = Powers::default();
    }

    /// Takes a hop of each channel, and returns the new means.
    pub fn push(&mut self, hops: [&[f32]; 2]) -> Powers {
        let frames = self.window.len();
        let is_short = hops[0].len() < frames;
        for (line, hop) in self.lines.iter_mut().zip(hops).filter(|_| is_short) {
            line.push(hop);
        }
        let [left, right] =
            if is_short { self.lines.each_ref().map(|line| line.latest(frames)) } else { hops };
        let starts = (0..left.len() - frames + 1).step_by(STRIDE * frames);
        let count = starts.len();
        let mut sums = Powers::default();
        vectorised!(simd => for start in starts {
            let mut values = low_passed(simd, [&self.window, &self.slope_window], [&left[start..], &right[start..]]);
            for bass in &mut self.bass {
                for (value, bass) in values.iter_mut().zip(bass) {
                    // The offset keeps the state, and its products, out of the denormal range.
                    *value -= *bass;
                    *bass += self.high_pass_step * *value + 1e-9;
                }
            }
            let [mid, slope, side] = values;
            sums.mid += mid * mid;
            sums.slope += slope * slope;
            sums.side += side * side;
            sums.side_mid += side * mid;
            sums.side_slope += side * slope;
        });
        let average = |mean: f32, sum: f32| mean + self.averaging_step * (sum / count as f32 + TINY - mean);
        self.powers = Powers {
            mid: average(self.powers.mid, sums.mid),
            slope: average(self.powers.slope, sums.slope),
            side: average(self.powers.side, sums.side),
            side_mid: average(self.powers.side_mid, sums.side_mid),
            side_slope: average(self.powers.side_slope, sums.side_slope),
        };
        self.powers
    }
}

/// Returns M, D and S under the window at the start of two channels.
#[inline(always)]
fn low_passed<S: Simd>(simd: S, [window, slope_window]: [&[f32]; 2], [left, right]: [&[f32]; 2]) -> [f32; 3] {
    let [mut mid, mut slope, mut side] = [Lanes::splat(simd, 0.0); 3];
    for at in (0..window.len()).step_by(LANES) {
        let left = load(simd, left, at);
        let right = load(simd, right, at);
        mid += (left + right) * load(simd, window, at);
        slope += (left + right) * load(simd, slope_window, at);
        side += (left - right) * load(simd, window, at);
    }
    [mid.reduce_sum(), slope.reduce_sum(), side.reduce_sum()]
}
