//! The running means from which the refined method decides how much of a bin is the source.
//!
//! The stereo pair is rotated into two new channels. U lies along the source's direction, and holds all of it.
//! V lies across that direction, and holds none of it. Whatever U shares with V therefore belongs to other sources,
//! and is subtracted. The remainder E counts as the source if it is much louder than V.

use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

const SLOW_SECONDS: f32 = 0.8;
const FAST_SECONDS: f32 = 0.03;
/// At the default width, half of E is the source when it has this many times the power of V.
const STRICTNESS: f32 = 5.0;
/// The share of V's long-term power that counts too: a bin that is often busy counts as busy in its lulls too.
const MEMORY: f32 = 0.5;
/// A delayed source leaks this much more into V than one that is slightly off in pan.
const DELAY_LEAKAGE: f32 = 4.0;

/// Running means have a vector of margin at each end.
pub(super) struct Means {
    pub remainder: Spectrum,
    pub across: Spectrum,
    /// The slow means of Re(U·V*), |V|² and |U|².
    pub slow_cross: Floats,
    pub slow_across: Floats,
    pub slow_along: Floats,
    /// The slow mean of Im(U·V*), without margins.
    slow_quadrature: Floats,
    /// The fast means of |E|² and |V|².
    pub fast_remainder: Floats,
    pub fast_across: Floats,
    slow_step: f32,
    pub fast_step: f32,
}

impl Means {
    pub fn new(framing: &Framing) -> Self {
        let with_margins = || zeros(framing.bins() + 2 * LANES);
        Self {
            remainder: Spectrum::new(framing.bins()),
            across: Spectrum::new(framing.bins()),
            slow_cross: with_margins(),
            slow_across: with_margins(),
            slow_along: with_margins(),
            slow_quadrature: zeros(framing.bins()),
            fast_remainder: with_margins(),
            fast_across: with_margins(),
            slow_step: smoothing(framing.hop_seconds(), SLOW_SECONDS),
            fast_step: smoothing(framing.hop_seconds(), FAST_SECONDS),
        }
    }

    pub fn reset(&mut self) {
        let Self {
            slow_cross, slow_across, slow_along, slow_quadrature, fast_remainder, fast_across, ..
        } = self;
        [slow_cross, slow_across, slow_along, slow_quadrature, fast_remainder, fast_across]
            .into_iter()
            .for_each(|means| means.fill(0.0));
    }

    /// Takes in a frame. A source that is slightly off the given direction leaks into V, and subtracting what
    /// V predicts would cancel it. So the subtraction fades out where V has less than `on_target` of U's power.
    /// A source at another delay is a quarter turn apart in U and V, and `phase` of that is subtracted too.
    pub fn update(&mut self, [cosine, sine]: [f32; 2], on_target: f32, phase: f32, input: &[Spectrum; 2]) {
        vectorised!(simd => for at in input[0].steps() {
            let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
            let (along, across) = (left * cosine + right * sine, right * cosine - left * sine);
            let cross = smooth(&mut self.slow_cross, at + LANES, along.dot(across), self.slow_step);
            let across_power = smooth(&mut self.slow_across, at + LANES, across.power(), self.slow_step);
            let along_power = smooth(&mut self.slow_along, at + LANES, along.power(), self.slow_step);
            let trust = (across_power / (along_power * on_target)).clamp(1e-4, 1.0);
            let mut remainder = along - across * (cross / across_power * trust * trust);
            if phase > 0.0 {
                let quadrature = smooth(&mut self.slow_quadrature, at, along.times_conjugate(across).im, self.slow_step);
                let trust = s_curve(across_power / (along_power * on_target * DELAY_LEAKAGE) - 0.25);
                remainder = remainder - Bins { re: -across.im, im: across.re } * (quadrature / across_power * trust * phase);
            }
            self.remainder.store(at, remainder);
            self.across.store(at, across);
            smooth(&mut self.fast_remainder, at + LANES, remainder.power(), self.fast_step);
            smooth(&mut self.fast_across, at + LANES, across.power(), self.fast_step);
        });
    }

    /// The power of V divided by that of E, scaled for the default width. It is high for diffuse and anti-phase
    /// sound, which is at least as strong in V as in U.
    #[inline(always)]
    pub fn interference<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        let across = over_three_bins(simd, &self.slow_across, at)
            .mul_add(MEMORY, over_three_bins(simd, &self.fast_across, at));
        (across * STRICTNESS / over_three_bins(simd, &self.fast_remainder, at)).clamp(1e-5, 1e4)
    }
}

/// The source's share of E.
#[inline(always)]
pub(super) fn share<S: Simd>(interference: Lanes<S>) -> Lanes<S> {
    1.0 / interference.mul_add(interference, 1.0)
}
