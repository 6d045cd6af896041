//! What two loudspeakers must play for the ears to get a given pair of signals. Not in the paper.
//!
//! With C the paths from loudspeakers to ears and d the wanted pair, the feeds s minimise
//! |C·s − d|² + β·|s − d|². Where cancelling would take too much, they fall back to d, the paper's system.

use std::f32::consts::FRAC_1_SQRT_2;

use super::Hrtf;
use crate::simd::*;
use crate::spectral::spectrum::Spectrum;

/// β in the middle of the range.
const REGULARISATION: f32 = 0.002;
/// β doubles at these and then rises steeply: below lies bass that small loudspeakers cannot give,
/// above it heads differ too much.
const BAND_HZ: [f32; 2] = [600.0, 7000.0];
/// The most that a source's power may rise at any frequency: 4.8 dB.
const MAX_BOOST: f32 = 3.0;

pub(crate) struct CrosstalkCanceller {
    bin_hz: f32,
    /// By loudspeaker, then by ear.
    paths: [[Spectrum; 2]; 2],
    regularisation: Vec<f32>,
    /// [`MAX_BOOST`], falling to none in the bass.
    most_boost: Vec<f32>,
}

impl CrosstalkCanceller {
    pub fn new(bins: usize, bin_hz: f32) -> Self {
        let [low, high] = BAND_HZ;
        let hz = (0..bins.next_multiple_of(LANES)).map(|bin| (bin as f32 * bin_hz).max(1.0));
        let beta = |hz: f32| (REGULARISATION * (1.0 + (low / hz).powi(4) + (hz / high).powi(8))).min(1e3);
        Self {
            bin_hz,
            paths: [(); 2].map(|()| [(); 2].map(|()| Spectrum::new(bins))),
            regularisation: hz.clone().map(beta).collect(),
            most_boost: hz.map(|hz| 1.0 + (MAX_BOOST - 1.0) / (1.0 + (low / hz).powi(4))).collect(),
        }
    }

    /// Puts the loudspeakers at this angle to each side.
    pub fn set_speaker_angle(&mut self, head: &Hrtf, degrees: f32) {
        head.frequency_response(-degrees, self.bin_hz, &mut self.paths[0]);
        head.frequency_response(degrees, self.bin_hz, &mut self.paths[1]);
    }

    /// Moves responses at the ears `amount` of the way to the loudspeaker feeds that bring them there.
    pub fn cancel(&self, amount: f32, responses: &mut [Spectrum; 2]) {
        vectorised!(simd => for at in responses[0].steps() {
            // Scaled so that the same signal from both loudspeakers arrives as it is.
            let from_left = load_pair(simd, &self.paths[0], at, FRAC_1_SQRT_2);
            let from_right = load_pair(simd, &self.paths[1], at, FRAC_1_SQRT_2);
            let wanted = load_pair(simd, responses, at, 1.0);
            let [left, right] = feeds(from_left, from_right, wanted, load(simd, &self.regularisation, at));
            let allowed = power(wanted) * load(simd, &self.most_boost, at);
            let scale = (allowed / (power([left, right]) + TINY)).min(1.0).sqrt() * amount;
            responses[0].store(at, left * scale + wanted[0] * (1.0 - amount));
            responses[1].store(at, right * scale + wanted[1] * (1.0 - amount));
        });
    }
}

type Pair<S> = [Bins<S>; 2];

/// Solves (CᴴC + β)·s = (Cᴴ + β)·d by Cramer's rule.
#[inline(always)]
fn feeds<S: Simd>(from_left: Pair<S>, from_right: Pair<S>, wanted: Pair<S>, beta: Lanes<S>) -> Pair<S> {
    let (left_power, right_power) = (power(from_left) + beta, power(from_right) + beta);
    let overlap = inner(from_left, from_right);
    let left = inner(from_left, wanted) + wanted[0] * beta;
    let right = inner(from_right, wanted) + wanted[1] * beta;
    let scale = 1.0 / (left_power * right_power - overlap.power());
    [(left * right_power - overlap * right) * scale, (right * left_power - conjugate(overlap) * left) * scale]
}

#[inline(always)]
fn load_pair<S: Simd>(simd: S, spectra: &[Spectrum; 2], at: usize, gain: f32) -> Pair<S> {
    [spectra[0].load(simd, at) * gain, spectra[1].load(simd, at) * gain]
}

#[inline(always)]
fn power<S: Simd>(pair: Pair<S>) -> Lanes<S> {
    pair[0].power() + pair[1].power()
}

#[inline(always)]
fn inner<S: Simd>(first: Pair<S>, second: Pair<S>) -> Bins<S> {
    conjugate(first[0]) * second[0] + conjugate(first[1]) * second[1]
}

#[inline(always)]
fn conjugate<S: Simd>(bins: Bins<S>) -> Bins<S> {
    Bins { re: bins.re, im: -bins.im }
}
