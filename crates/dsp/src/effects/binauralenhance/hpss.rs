//! Harmonic-percussive source separation (HPSS), which splits one layer into its sustained and its percussive part.
//!
//! In a spectrogram, sustained sound is smooth along time, and percussive sound is smooth along frequency. So each
//! bin has two variances, with inverse-gamma priors that tie the harmonic one to its neighbours in time and the
//! percussive one to its neighbours in frequency. They are fitted by maximum a posteriori expectation-maximisation
//! (MAP-EM), and their ratio divides the bin.
//!
//! Every hop makes one EM sweep over a sliding block of frames, so a frame is refined throughout the look-ahead.
//! The frame that has just left the block no longer changes, and is the boundary condition of the harmonic variances.

use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;

/// The priors' shapes α, and their weight γ (equations 10 and 16).
const HARMONIC_SHAPE: f32 = 30.0;
const PERCUSSIVE_SHAPE: f32 = 10.0;
const PRIOR_WEIGHT: f32 = 1.0;

/// A few sweeps cannot carry a prior far, so the variances start as means along their own axes:
/// over this time, and over this many bins to each side.
const MEAN_SECONDS: f32 = 0.06;
const MEAN_BINS: usize = 8;
/// The percussive variance starts a little low, so that noisy sustained sound stays harmonic.
const PERCUSSIVE_BIAS: f32 = 0.7;
/// This limit keeps squared Wiener gains out of the denormal range.
const MIN_GAIN: f32 = 1e-6;

/// The power of each bin in one frame, and its two variances.
#[derive(Clone)]
struct Frame {
    power: Floats,
    harmonic: Floats,
    percussive: Floats,
}

pub(super) struct Hpss {
    /// The block holds the frame that has left, the frame that is being output, and then the look-ahead.
    frames: Vec<Frame>,
    /// Means are taken of the fourth roots of powers, so that, like medians, they are little affected by peaks.
    mean_roots: Floats,
    /// A scratch array with one value for each bin, and `MEAN_BINS` more at each end.
    padded: Floats,
    bins: usize,
}

impl Hpss {
    pub fn new(framing: &Framing, look_ahead: usize) -> Self {
        let bins = framing.bins();
        let mut silence = zeros(bins);
        silence.fill(TINY);
        Self {
            mean_roots: zeros(bins),
            padded: zeros(bins + 2 * MEAN_BINS),
            frames: vec![
                Frame { power: silence.clone(), harmonic: silence.clone(), percussive: silence };
                look_ahead + 2
            ],
            bins,
        }
    }

    pub fn reset(&mut self) {
        self.mean_roots.fill(0.0);
        for frame in &mut self.frames {
            frame.power.fill(TINY);
            frame.harmonic.fill(TINY);
            frame.percussive.fill(TINY);
        }
    }

    /// Slides the block, and returns the new frame's powers. The caller must fill them with values of at least
    /// [`TINY`].
    pub fn push_frame(&mut self) -> &mut [f32] {
        self.frames.rotate_left(1);
        let newest = self.frames.len() - 1;
        &mut self.frames[newest].power
    }

    /// Refines the block after a new frame, which comes `seconds` after the last.
    pub fn estimate(&mut self, seconds: f32) {
        vectorised!(simd => self.initialise_newest(simd, smoothing(seconds, MEAN_SECONDS)));
        for index in (1..self.frames.len()).rev() {
            vectorised!(simd => self.em_step(simd, index));
        }
    }

    /// Returns the Wiener gain W_H of the frame that is being output. W_P is 1 - W_H.
    #[inline(always)]
    pub fn harmonic_share<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        wiener_gain(load(simd, &self.frames[1].harmonic, at), load(simd, &self.frames[1].percussive, at))
    }

    #[inline(always)]
    fn initialise_newest<S: Simd>(&mut self, simd: S, step: f32) {
        let Some(frame) = self.frames.last_mut() else { return };
        for at in (0..self.bins).step_by(LANES) {
            let root = load(simd, &frame.power, at).sqrt().sqrt();
            store(root, &mut self.padded, MEAN_BINS + at);
            store(fourth_power(smooth(&mut self.mean_roots, at, root, step)), &mut frame.harmonic, at);
        }
        repeat_ends(&mut self.padded, self.bins);
        for at in (0..self.bins).step_by(LANES) {
            let sum = sum_of_vectors::<{ 2 * MEAN_BINS + 1 }, _>(simd, &self.padded, at, 1);
            let mean = sum * (1.0 / (2 * MEAN_BINS + 1) as f32);
            store(fourth_power(mean) * PERCUSSIVE_BIAS, &mut frame.percussive, at);
        }
    }

    /// Makes one E step and one M step on a frame. The newest frame serves as its own successor.
    #[inline(always)]
    fn em_step<S: Simd>(&mut self, simd: S, index: usize) {
        let ([.., earlier], [frame, later @ ..]) = self.frames.split_at_mut(index) else { return };
        copy(&frame.percussive[..self.bins], &mut self.padded[MEAN_BINS..][..self.bins]);
        repeat_ends(&mut self.padded, self.bins);
        for at in (0..self.bins).step_by(LANES) {
            let harmonic = load(simd, &frame.harmonic, at);
            let percussive = load(simd, &frame.percussive, at);
            let power = load(simd, &frame.power, at);
            let gain = wiener_gain(harmonic, percussive);

            let before = load(simd, &earlier.harmonic, at);
            let after = load(simd, &later.first().unwrap_or(frame).harmonic, at);
            let expected = expected_power(power, gain, harmonic);
            store(map_variance(expected, before, after, HARMONIC_SHAPE), &mut frame.harmonic, at);

            let below = load(simd, &self.padded, MEAN_BINS + at - 1);
            let above = load(simd, &self.padded, MEAN_BINS + at + 1);
            let expected = expected_power(power, 1.0 - gain, percussive);
            store(map_variance(expected, below, above, PERCUSSIVE_SHAPE), &mut frame.percussive, at);
        }
    }
}

fn repeat_ends(padded: &mut [f32], bins: usize) {
    let first = padded[MEAN_BINS];
    let last = padded[MEAN_BINS + bins - 1];
    padded[..MEAN_BINS].fill(first);
    padded[MEAN_BINS + bins..].fill(last);
}

#[inline(always)]
fn fourth_power<S: Simd>(root: Lanes<S>) -> Lanes<S> {
    let square = root * root;
    square.mul_add(square, TINY)
}

/// Returns the Wiener gain of the part with the variance `own` (equations 12 and 13).
#[inline(always)]
fn wiener_gain<S: Simd>(own: Lanes<S>, other: Lanes<S>) -> Lanes<S> {
    (own / (own + other)).max(MIN_GAIN).min(1.0 - MIN_GAIN)
}

/// Returns the expected power of one part: the E step (equations 14 and 15).
#[inline(always)]
fn expected_power<S: Simd>(mixture: Lanes<S>, gain: Lanes<S>, variance: Lanes<S>) -> Lanes<S> {
    (gain * gain).mul_add(mixture, (1.0 - gain) * variance)
}

/// Returns the most probable variance: the M step (equations 17 and 18). It is the positive root of a·v² + b·v + c,
/// in a form that avoids cancellation.
#[inline(always)]
fn map_variance<S: Simd>(expected: Lanes<S>, previous: Lanes<S>, next: Lanes<S>, shape: f32) -> Lanes<S> {
    let coupling = PRIOR_WEIGHT * (shape - 1.0);
    let b = PRIOR_WEIGHT + 1.0;
    let minus_c = previous.mul_add(coupling, expected);
    (minus_c * 2.0 / ((minus_c / next).mul_add(4.0 * coupling, b * b).sqrt() + b)).max(TINY)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_m_step_solves_the_papers_quadratic() {
        for (expected, previous, next) in [(1.0, 1.0, 1.0), (5.0, 0.01, 0.3), (1e-6, 2e-3, 1e-9)] {
            let v = vectorised!(simd => {
                let all = |value| Lanes::splat(simd, value);
                map_variance(all(expected), all(previous), all(next), 10.0)[0]
            });
            let a = 9.0 / next;
            let b = 2.0;
            let c = -expected - 9.0 * previous;
            assert!(v > 0.0 && ((a * v * v + b * v + c) / c).abs() < 1e-5);
        }
    }
}
