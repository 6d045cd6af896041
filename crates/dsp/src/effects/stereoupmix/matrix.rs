//! Finds the sound that a matrix encoder, such as Dolby Surround or Pro Logic II, has marked for the rear.
//!
//! The encoder puts it into the two channels with opposite polarity. Pro Logic II gives the left rear channel the gains 0.87
//! and -0.49, and the right one their mirror image. The rear sound is made from the side signal S = (L - R)/2 alone, so a
//! centred voice never reaches it.

use std::f32::consts::SQRT_2;

use crate::fade::ease_between;
use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::spectrum::{Spectrum, load_pair};

/// Ambience has opposite polarity now and then, but not for this long.
const AVERAGING_SECONDS: f32 = 0.15;
/// A bin moves to the rear as its correlation falls through this range. That of one rear channel is -0.85.
const CORRELATIONS: [f32; 2] = [-0.45, -0.75];
/// The ratio of the mid to the side signal for the left rear channel: (0.87 - 0.49) / (0.87 + 0.49).
const REAR_LEFT_RATIO: f32 = 0.28;
/// A voice counts as one with a reversed channel, and stays in front, as that ratio falls through this range.
const REVERSED_RATIOS: [f32; 2] = [0.22, 0.12];

/// Spaced microphones give opposite polarity at some frequencies, but a quarter turn of phase at as many others. Nothing is
/// decoded as the share of all sound that has such a turn rises through this range.
const QUADRATURE_SHARES: [f32; 2] = [0.35, 0.5];
/// That share is a slow mean, so that the music under a rear sound does not move it to and fro.
const QUADRATURE_SECONDS: f32 = 1.0;

pub(super) struct MatrixDecoder {
    /// The running means of |L|² + |R|², of |L|² - |R|² and of 2·L·conj R, with a vector of margin at each end.
    power: Floats,
    difference: Floats,
    cross: Spectrum,
    /// It is 1 while the sound may be matrix-encoded, and 0 while it comes from spaced microphones.
    trust: f32,
    /// The running means of the power that has a quarter turn of phase, and of all power.
    quadrature: [f32; 2],
}

/// The rear sound of one vector of bins. Each array has the left channel first.
pub(super) struct Rear<S: Simd> {
    /// The share of the side signal that belongs in the rear.
    pub share: Lanes<S>,
    /// The sound as the two input channels hold it.
    pub encoded: [Bins<S>; 2],
    /// The same sound with the same power, panned between the two rear loudspeakers.
    pub decoded: [Bins<S>; 2],
}

#[inline(always)]
fn progress<S: Simd>(value: Lanes<S>, [from, to]: [f32; 2]) -> Lanes<S> {
    smoothstep((value - from) * (1.0 / (to - from)))
}

impl MatrixDecoder {
    pub fn new(bins: usize) -> Self {
        let means = || zeros(bins + 2 * LANES);
        Self {
            power: means(),
            difference: means(),
            cross: Spectrum::new(bins + 2 * LANES),
            trust: 0.0,
            quadrature: [0.0; 2],
        }
    }

    pub fn reset(&mut self) {
        self.power.fill(0.0);
        self.difference.fill(0.0);
        self.cross.clear();
        self.quadrature = [0.0; 2];
    }

    pub fn update(&mut self, analysis: &[Spectrum; 2], seconds: f32) {
        let step = smoothing(seconds, AVERAGING_SECONDS);
        let sums = vectorised!(simd => {
            let mut quadrature = Lanes::splat(simd, 0.0);
            let mut total = Lanes::splat(simd, 0.0);
            for at in analysis[0].steps() {
                let [left, right] = load_pair(simd, analysis, at);
                let cross = left.times_conjugate(right) * 2.0;
                let power = smooth(&mut self.power, at + LANES, left.power() + right.power(), step).max(TINY);
                smooth(&mut self.difference, at + LANES, left.power() - right.power(), step);
                smooth(&mut self.cross.re, at + LANES, cross.re, step);
                let turned = smooth(&mut self.cross.im, at + LANES, cross.im, step).abs();
                quadrature += turned * (turned / power).max(1e-6);
                total += power;
            }
            [quadrature.reduce_sum(), total.reduce_sum()]
        });
        for (mean, sum) in self.quadrature.iter_mut().zip(sums) {
            *mean += smoothing(seconds, QUADRATURE_SECONDS) * (sum - *mean);
        }
        self.trust = 1.0 - ease_between(self.quadrature[0] / self.quadrature[1], QUADRATURE_SHARES);
    }

    /// Takes the bins' side signal, their correlation over a shorter time, the voice's share of the side signal, and the
    /// band's weight.
    #[inline(always)]
    pub fn decode<S: Simd>(
        &self,
        at: usize,
        side: Bins<S>,
        recent_correlation: Lanes<S>,
        voice_share: Lanes<S>,
        weight: Lanes<S>,
    ) -> Rear<S> {
        let simd = weight.simd;
        let power = three_bin_sum(simd, &self.power, at) + TINY;
        let cross = three_bin_sum(simd, &self.cross.re, at);
        let ratio = (three_bin_sum(simd, &self.difference, at) / (power - cross).max(TINY)).clamp(-1.0, 1.0);
        let is_opposite = progress((cross / power).max(recent_correlation), CORRELATIONS);
        let share =
            is_opposite * weight * self.trust * (1.0 - voice_share * progress(ratio.abs(), REVERSED_RATIOS));

        let source = side * share;
        let level = ratio.mul_add(ratio, 1.0).sqrt() * SQRT_2;
        let pan = (ratio * (1.0 / REAR_LEFT_RATIO)).clamp(-1.0, 1.0);
        let scale = level / pan.mul_add(pan * 2.0, 2.0).sqrt();
        Rear {
            share,
            encoded: [source * (ratio + 1.0), source * (ratio - 1.0)],
            decoded: [source * ((pan + 1.0) * scale), source * ((pan - 1.0) * scale)],
        }
    }
}
