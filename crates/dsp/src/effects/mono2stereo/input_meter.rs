//! Measures how two channels differ, in the band from 200 Hz to about 3 kHz, which leaves out most rumble and hiss.
//!
//! A difference in level puts a multiple of the mid M into the side signal S. A short delay puts a multiple of the mid's
//! slope D there. The meter fits both, and reports what is left.

use std::array::from_fn;
use std::f32::consts::TAU;

use crate::params::controls::smoothing;
use crate::simd::TINY;

/// The frames are summed in groups that come at this rate, which is the low-pass.
const GROUP_HZ: usize = 6000;
/// Only one group in this many is measured, which is enough for running means.
const STRIDE: usize = 3;
const HIGH_PASS_HZ: f32 = 200.0;
const AVERAGING_SECONDS: f32 = 0.4;
/// The largest multiples that are fitted: those of an imbalance of 3 dB, and of a delay of about 0.15 ms.
const MAX_IMBALANCE: f32 = 0.17;
const MAX_DELAY: f32 = 0.5;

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
    group_frames: usize,
    high_pass_step: f32,
    averaging_step: f32,
    /// The low-passed M, D and S, which the high-pass subtracts.
    bass: [f32; 3],
    powers: Powers,
}

impl InputMeter {
    pub fn new(rate: u32, hop: usize) -> Self {
        let group_frames = (rate as usize / GROUP_HZ).max(2).min(hop - 2);
        Self {
            group_frames,
            high_pass_step: smoothing(
                (STRIDE * group_frames) as f32 / rate as f32,
                1.0 / (TAU * HIGH_PASS_HZ),
            ),
            averaging_step: smoothing(hop as f32 / rate as f32, AVERAGING_SECONDS),
            bass: [0.0; 3],
            powers: Powers::default(),
        }
    }

    pub fn reset(&mut self) {
        self.bass = [0.0; 3];
        self.powers = Powers::default();
    }

    /// Takes a hop of each channel, and returns the new means.
    pub fn push(&mut self, [left, right]: [&[f32]; 2]) -> Powers {
        let frames = self.group_frames;
        let scale = 0.5 / frames as f32;
        let mut sums = Powers::default();
        let starts = (0..left.len() - frames - 1).step_by(STRIDE * frames);
        let groups = starts.len();
        for start in starts {
            // The slope needs one more frame at each end.
            let pair = [left, right].map(|hop| &hop[start..][..frames + 2]);
            let [left_sum, right_sum] = pair.map(|group| scale * group[1..=frames].iter().sum::<f32>());
            let [left_rise, right_rise] =
                pair.map(|group| group[frames + 1] + group[frames] - group[1] - group[0]);
            let values = [left_sum + right_sum, 0.25 * (left_rise + right_rise), left_sum - right_sum];
            let high_passed: [f32; 3] = from_fn(|index| values[index] - self.bass[index]);
            // The offset keeps the state, and its products, out of the denormal range.
            self.bass = from_fn(|index| self.bass[index] + self.high_pass_step * high_passed[index] + 1e-9);
            let [mid, slope, side] = high_passed;
            sums.mid += mid * mid;
            sums.slope += slope * slope;
            sums.side += side * side;
            sums.side_mid += side * mid;
            sums.side_slope += side * slope;
        }
        let average = |mean: f32, sum: f32| mean + self.averaging_step * (sum / groups as f32 + TINY - mean);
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
