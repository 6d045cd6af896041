//! Distinguishes dual mono from real stereo, by the level of the side signal relative to the mid.
//!
//! Lossy codecs add a side signal to mono, but only in short bursts, whereas even a narrow mix has one all the time. So
//! the decision changes only when enough evidence against it has accumulated.

use crate::simd::*;

const BLOCK_SECONDS: f32 = 0.02;
/// These are ratios of side to mid power. A block below -40 dB is evidence for mono, and one above -34 dB for stereo.
/// A block above -12 dB, which no codec's noise reaches, has a greater weight.
const MONO_BELOW: f32 = 1e-4;
const STEREO_ABOVE: f32 = 4e-4;
const CLEARLY_STEREO_ABOVE: f32 = 0.063;
const CLEARLY_STEREO_WEIGHT: f32 = 8.0;
/// The amount of evidence that changes the decision.
const SWITCH_SECONDS: f32 = 0.5;
/// A block below -80 dBFS, or 30 dB below the recent peak, is a pause and is ignored.
const SILENCE: f32 = 1e-8;
const PAUSE_BELOW: f32 = 1e-3;
/// The recent peak's power falls by 3 dB a second.
const PEAK_SECONDS: f32 = 1.45;

/// Returns whether two channels hold the same signal, given the powers of their sum and of their difference.
pub fn is_mono(mid_power: f64, side_power: f64) -> bool {
    side_power < f64::from(MONO_BELOW) * mid_power
}

/// Applies [`is_mono`] to a stream, and holds its decision through pauses and short bursts.
#[derive(Default)]
pub(crate) struct MonoDetector {
    rate: u32,
    /// The mid and side energy of the current block, and its length so far.
    mid: f32,
    side: f32,
    frames: usize,
    peak: f32,
    mono: Option<bool>,
    /// The seconds of evidence against the current decision.
    counter_evidence: f32,
}

impl MonoDetector {
    pub fn new(rate: u32) -> Self {
        Self { rate, ..Self::default() }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.rate);
    }

    /// Returns whether the input has been anything but silence.
    pub fn has_decided(&self) -> bool {
        self.mono.is_some()
    }

    pub fn is_mono(&self) -> bool {
        self.mono == Some(true)
    }

    pub fn push(&mut self, [left, right]: [&[f32]; 2]) {
        let (mid, side) = vectorised!(simd => mid_and_side_energy(simd, left, right));
        self.push_energies(mid, side, left.len());
    }

    /// Takes the mean powers of the mid and the side signal over a time, in place of the samples.
    pub fn push_powers(&mut self, mid: f32, side: f32, seconds: f32) {
        let frames = (seconds * self.rate as f32).round();
        self.push_energies(mid * frames, side * frames, frames as usize);
    }

    fn push_energies(&mut self, mid: f32, side: f32, frames: usize) {
        self.mid += mid;
        self.side += side;
        self.frames += frames;
        let seconds = self.frames as f32 / self.rate as f32;
        // The first sound decides at once, so that a mono file is widened from its first note.
        if seconds >= BLOCK_SECONDS || !self.has_decided() {
            let power = (self.mid + self.side) / self.frames as f32;
            self.peak = (self.peak * (-seconds / PEAK_SECONDS).exp()).max(power).max(SILENCE);
            if power > SILENCE.max(PAUSE_BELOW * self.peak) {
                self.add_evidence(self.side / (self.mid + TINY), seconds);
            }
            self.mid = 0.0;
            self.side = 0.0;
            self.frames = 0;
        }
    }

    fn add_evidence(&mut self, ratio: f32, seconds: f32) {
        let mono = *self.mono.get_or_insert(ratio < STEREO_ABOVE);
        let weight = match mono {
            true if ratio > CLEARLY_STEREO_ABOVE => CLEARLY_STEREO_WEIGHT,
            true if ratio > STEREO_ABOVE => 1.0,
            true => -1.0,
            false if ratio > CLEARLY_STEREO_ABOVE => -CLEARLY_STEREO_WEIGHT,
            false if ratio > STEREO_ABOVE => -1.0,
            false if is_mono(1.0, ratio.into()) => 1.0,
            false => 0.0,
        };
        self.counter_evidence = (self.counter_evidence + weight * seconds).max(0.0);
        if self.counter_evidence >= SWITCH_SECONDS {
            self.mono = Some(!mono);
            self.counter_evidence = 0.0;
        }
    }
}

#[inline(always)]
fn mid_and_side_energy<S: Simd>(simd: S, left: &[f32], right: &[f32]) -> (f32, f32) {
    let whole = left.len() / LANES * LANES;
    let [mut mids, mut sides] = [Lanes::splat(simd, 0.0); 2];
    for at in (0..whole).step_by(LANES) {
        let left = load(simd, left, at);
        let right = load(simd, right, at);
        mids = (left + right).mul_add(left + right, mids);
        sides = (left - right).mul_add(left - right, sides);
    }
    let rest = left[whole..].iter().zip(&right[whole..]).map(|(l, r)| ((l + r).powi(2), (l - r).powi(2)));
    let parts = (0..LANES).map(|lane| (mids[lane], sides[lane])).chain(rest);
    parts.fold((0.0, 0.0), |sums, (mid, side)| (sums.0 + 0.25 * mid, sums.1 + 0.25 * side))
}
