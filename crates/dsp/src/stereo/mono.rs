//! Tells mono on two channels from real stereo, by the level of their difference against their sum.
//!
//! Lossy coders leave a difference too, but in short bursts, while that of even a narrow mix goes
//! on and on. So the verdict turns only once evidence against it has piled up.

use crate::simd::*;

const BLOCK_SECONDS: f32 = 0.02;
/// Side over mid power. Under -40 dB a block speaks for mono, over -34 dB for stereo, and over
/// -12 dB, which no coder's noise reaches, it counts several times.
const MONO_BELOW: f32 = 1e-4;
const STEREO_ABOVE: f32 = 4e-4;
const PLAINLY_STEREO_ABOVE: f32 = 0.063;
const PLAINLY_STEREO_WEIGHT: f32 = 8.0;
/// The evidence that turns the verdict.
const PROOF_SECONDS: f32 = 0.5;
/// A block is a pause, and proves nothing, under -80 dBFS or 30 dB under the recent peak.
const SILENCE: f32 = 1e-8;
const PAUSE_BELOW: f32 = 1e-3;
/// The recent peak's power falls by 3 dB a second.
const PEAK_SECONDS: f32 = 1.45;

/// Whether two channels are the same sound, given the powers of their sum and of their difference.
pub fn is_mono(mid_power: f64, side_power: f64) -> bool {
    side_power < f64::from(MONO_BELOW) * mid_power
}

/// The same test for a stream, which holds its verdict through pauses and short bursts.
#[derive(Default)]
pub(crate) struct MonoDetector {
    rate: u32,
    /// The block so far: its mid and side energy, and its length.
    mid: f32,
    side: f32,
    frames: usize,
    peak: f32,
    mono: Option<bool>,
    /// The seconds of evidence against the verdict.
    counter_evidence: f32,
}

impl MonoDetector {
    pub fn new(rate: u32) -> Self {
        Self { rate, ..Self::default() }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.rate);
    }

    /// Whether anything but silence has been heard.
    pub fn has_decided(&self) -> bool {
        self.mono.is_some()
    }

    pub fn is_mono(&self) -> bool {
        self.mono == Some(true)
    }

    pub fn push(&mut self, [left, right]: [&[f32]; 2]) {
        let (mid, side) = vectorised!(simd => mid_and_side_energy(simd, left, right));
        (self.mid, self.side, self.frames) = (self.mid + mid, self.side + side, self.frames + left.len());
        let seconds = self.frames as f32 / self.rate as f32;
        // The first sound is judged at once, so that a mono file is wide from its first note.
        if seconds >= BLOCK_SECONDS || !self.has_decided() {
            let power = (self.mid + self.side) / self.frames as f32;
            self.peak = (self.peak * (-seconds / PEAK_SECONDS).exp()).max(power).max(SILENCE);
            if power > SILENCE.max(PAUSE_BELOW * self.peak) {
                self.weigh(self.side / (self.mid + TINY), seconds);
            }
            (self.mid, self.side, self.frames) = (0.0, 0.0, 0);
        }
    }

    fn weigh(&mut self, ratio: f32, seconds: f32) {
        let mono = *self.mono.get_or_insert(ratio < STEREO_ABOVE);
        let weight = match mono {
            true if ratio > PLAINLY_STEREO_ABOVE => PLAINLY_STEREO_WEIGHT,
            true if ratio > STEREO_ABOVE => 1.0,
            true => -1.0,
            false if ratio > PLAINLY_STEREO_ABOVE => -PLAINLY_STEREO_WEIGHT,
            false if ratio > STEREO_ABOVE => -1.0,
            false if is_mono(1.0, ratio.into()) => 1.0,
            false => 0.0,
        };
        self.counter_evidence = (self.counter_evidence + weight * seconds).max(0.0);
        if self.counter_evidence >= PROOF_SECONDS {
            (self.mono, self.counter_evidence) = (Some(!mono), 0.0);
        }
    }
}

#[inline(always)]
fn mid_and_side_energy<S: Simd>(simd: S, left: &[f32], right: &[f32]) -> (f32, f32) {
    let whole = left.len() / LANES * LANES;
    let (mut mids, mut sides) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
    for at in (0..whole).step_by(LANES) {
        let (left, right) = (load(simd, left, at), load(simd, right, at));
        mids = (left + right).mul_add(left + right, mids);
        sides = (left - right).mul_add(left - right, sides);
    }
    let rest = left[whole..].iter().zip(&right[whole..]).map(|(l, r)| ((l + r).powi(2), (l - r).powi(2)));
    let parts = (0..LANES).map(|lane| (mids[lane], sides[lane])).chain(rest);
    parts.fold((0.0, 0.0), |sums, (mid, side)| (sums.0 + 0.25 * mid, sums.1 + 0.25 * side))
}
