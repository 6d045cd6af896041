//! Crosstalk cancellation: computes what two loudspeakers must play for the ears to receive a given pair of signals.
//!
//! With C the paths from loudspeakers to ears and d the wanted pair, the feeds s minimise
//! |C·s − d|² + β·|s − d|². Where cancellation would need too much gain, the feeds tend to d.

use std::f32::consts::FRAC_1_SQRT_2;

use super::model::Hrtf;
use crate::simd::*;
use crate::spectral::spectrum::Spectrum;

/// The value of β in the middle of the band.
const REGULARISATION: f32 = 0.002;
/// β doubles at these frequencies, and rises steeply beyond them. Small loudspeakers cannot play the bass that cancellation
/// would need below the band, and heads differ too much above it.
const BAND_HZ: [f32; 2] = [600.0, 7000.0];
/// The largest power gain of a source at any frequency, which is 4.8 dB.
const MAX_BOOST: f32 = 3.0;

pub(crate) struct CrosstalkCanceller {
    bin_hz: f32,
    /// The matrix C, by loudspeaker and then by ear.
    paths: [[Spectrum; 2]; 2],
    regularisation: Vec<f32>,
    /// Each bin's limit on the power gain. It falls from [`MAX_BOOST`] to 1 in the bass.
    max_boost: Vec<f32>,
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
            max_boost: hz.map(|hz| 1.0 + (MAX_BOOST - 1.0) / (1.0 + (low / hz).powi(4))).collect(),
        }
    }

    /// Puts the loudspeakers at this angle to each side.
    pub fn set_speaker_angle(&mut self, hrtf: &Hrtf, degrees: f32) {
        hrtf.frequency_response(-degrees, self.bin_hz, &mut self.paths[0]);
        hrtf.frequency_response(degrees, self.bin_hz, &mut self.paths[1]);
    }

    /// Replaces the wanted responses at the ears by loudspeaker feeds. `amount` fades from no cancellation to full.
    pub fn cancel(&self, amount: f32, responses: &mut [Spectrum; 2]) {
        vectorised!(simd => for at in responses[0].steps() {
            // The paths are scaled so that the same signal from both loudspeakers arrives unchanged.
            let from_left = load_pair(simd, &self.paths[0], at, FRAC_1_SQRT_2);
            let from_right = load_pair(simd, &self.paths[1], at, FRAC_1_SQRT_2);
            let wanted = load_pair(simd, responses, at, 1.0);
            let [left, right] = feeds(from_left, from_right, wanted, load(simd, &self.regularisation, at));
            let allowed = power(wanted) * load(simd, &self.max_boost, at);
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
    let left_power = power(from_left) + beta;
    let right_power = power(from_right) + beta;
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
