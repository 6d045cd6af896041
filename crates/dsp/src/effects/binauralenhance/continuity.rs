//! Splits one layer into its harmonic (sustained) and percussive parts.
//!
//! In a spectrogram, sustained sound is smooth along time, and percussive sound is smooth along frequency. So each
//! bin has two variances, with inverse-gamma priors that tie the harmonic one to its neighbours in time and the
//! percussive one to its neighbours in frequency. They are fitted by maximum a posteriori expectation-maximisation
//! (MAP-EM), and their ratio divides the bin.
//!
//! Every hop makes one EM sweep over a sliding block of frames, so a frame is refined for as long as it waits.
//! The frame that has just left the block no longer changes, and is the fixed start of the harmonic chain.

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
/// Starts the percussive variance a little low, which leaves noisy sustained sound harmonic.
const PERCUSSIVE_START: f32 = 0.7;
/// Keeps squared Wiener gains clear of the denormals.
const MIN_GAIN: f32 = 1e-6;

#[derive(Clone)]
struct Frame {
    power: Floats,
    harmonic: Floats,
    percussive: Floats,
}

pub(super) struct Continuity {
    /// The frame that has left, the one being decided, and the look-ahead.
    frames: Vec<Frame>,
    /// Means are taken of the fourth roots of powers, so that, like medians, they are little affected by peaks.
    mean_roots: Floats,
    /// One value a bin, with `MEAN_BINS` more at each end.
    padded: Floats,
    bins: usize,
}

impl Continuity {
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
        for Frame { power, harmonic, percussive } in &mut self.frames {
            [power, harmonic, percussive].into_iter().for_each(|values| values.fill(TINY));
        }
    }

    /// Slides the block, and gives the new frame's powers to be written: none below [`TINY`].
    pub fn slide(&mut self) -> &mut [f32] {
        self.frames.rotate_left(1);
        let newest = self.frames.len() - 1;
        &mut self.frames[newest].power
    }

    /// Takes in the new frame, which comes `seconds` after the last, and refines the block.
    pub fn estimate(&mut self, seconds: f32) {
        vectorised!(simd => self.start_newest(simd, smoothing(seconds, MEAN_SECONDS)));
        for index in (1..self.frames.len()).rev() {
            vectorised!(simd => self.refine(simd, index));
        }
    }

    /// W_H of the frame being decided. W_P is the rest.
    #[inline(always)]
    pub fn harmonic_share<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        wiener_gain(load(simd, &self.frames[1].harmonic, at), load(simd, &self.frames[1].percussive, at))
    }

    #[inline(always)]
    fn start_newest<S: Simd>(&mut self, simd: S, step: f32) {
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
            store(fourth_power(mean) * PERCUSSIVE_START, &mut frame.percussive, at);
        }
    }

    /// One E step and one M step on one frame. The newest frame has no successor, so it stands in for one itself.
    #[inline(always)]
    fn refine<S: Simd>(&mut self, simd: S, index: usize) {
        let ([.., earlier], [frame, later @ ..]) = self.frames.split_at_mut(index) else { return };
        copy(&frame.percussive[..self.bins], &mut self.padded[MEAN_BINS..][..self.bins]);
        repeat_ends(&mut self.padded, self.bins);
        for at in (0..self.bins).step_by(LANES) {
            let (harmonic, percussive) = (load(simd, &frame.harmonic, at), load(simd, &frame.percussive, at));
            let (power, gain) = (load(simd, &frame.power, at), wiener_gain(harmonic, percussive));

            let before = load(simd, &earlier.harmonic, at);
            let after = load(simd, &later.first().unwrap_or(frame).harmonic, at);
            let expected = expected_power(power, gain, harmonic);
            store(likeliest_variance(expected, before, after, HARMONIC_SHAPE), &mut frame.harmonic, at);

            let below = load(simd, &self.padded, MEAN_BINS + at - 1);
            let above = load(simd, &self.padded, MEAN_BINS + at + 1);
            let expected = expected_power(power, 1.0 - gain, percussive);
            store(likeliest_variance(expected, below, above, PERCUSSIVE_SHAPE), &mut frame.percussive, at);
        }
    }
}

fn repeat_ends(padded: &mut [f32], bins: usize) {
    let (first, last) = (padded[MEAN_BINS], padded[MEAN_BINS + bins - 1]);
    padded[..MEAN_BINS].fill(first);
    padded[MEAN_BINS + bins..].fill(last);
}

#[inline(always)]
fn fourth_power<S: Simd>(root: Lanes<S>) -> Lanes<S> {
    let square = root * root;
    square.mul_add(square, TINY)
}

/// Equations 12 and 13.
#[inline(always)]
fn wiener_gain<S: Simd>(own: Lanes<S>, other: Lanes<S>) -> Lanes<S> {
    (own / (own + other)).max(MIN_GAIN).min(1.0 - MIN_GAIN)
}

/// The E step: equations 14 and 15.
#[inline(always)]
fn expected_power<S: Simd>(mixture: Lanes<S>, gain: Lanes<S>, variance: Lanes<S>) -> Lanes<S> {
    (gain * gain).mul_add(mixture, (1.0 - gain) * variance)
}

/// The M step: equations 17 and 18, the positive root of a·v² + b·v + c in the form that does not cancel.
#[inline(always)]
fn likeliest_variance<S: Simd>(
    expected: Lanes<S>,
    previous: Lanes<S>,
    next: Lanes<S>,
    shape: f32,
) -> Lanes<S> {
    let (pull, b) = (PRIOR_WEIGHT * (shape - 1.0), PRIOR_WEIGHT + 1.0);
    let minus_c = previous.mul_add(pull, expected);
    (minus_c * 2.0 / ((minus_c / next).mul_add(4.0 * pull, b * b).sqrt() + b)).max(TINY)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_m_step_solves_the_papers_quadratic() {
        for (expected, previous, next) in [(1.0, 1.0, 1.0), (5.0, 0.01, 0.3), (1e-6, 2e-3, 1e-9)] {
            let v = vectorised!(simd => {
                let all = |value| Lanes::splat(simd, value);
                likeliest_variance(all(expected), all(previous), all(next), 10.0)[0]
            });
            let (a, b, c) = (9.0 / next, 2.0, -expected - 9.0 * previous);
            assert!(v > 0.0 && ((a * v * v + b * v + c) / c).abs() < 1e-5);
        }
    }
}
