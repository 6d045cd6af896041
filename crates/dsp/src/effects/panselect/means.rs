//! The running means from which the refined method decides how much of a bin is the source.
//!
//! The stereo pair is rotated into two new channels. U lies along the source's direction, and holds all of it.
//! V lies across that direction, and holds none of it. Whatever U shares with V therefore belongs to other sources,
//! and is subtracted. The remainder E counts as the source if it is much louder than V.

use crate::effect::SpectralContext;
use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

const SLOW_SECONDS: f32 = 0.8;
pub(super) const FAST_SECONDS: f32 = 0.03;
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
    /// The slow mean of Im(U·V*).
    slow_quadrature: Floats,
    /// The fast means of |E|² and |V|².
    pub fast_remainder: Floats,
    pub fast_across: Floats,
    /// The factor by which V is taken from U.
    pub cancellation: Spectrum,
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
            slow_quadrature: with_margins(),
            fast_remainder: with_margins(),
            fast_across: with_margins(),
            cancellation: Spectrum::new(framing.bins()),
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
    pub fn update(&mut self, [cosine, sine]: [f32; 2], on_target: f32, phase: f32, context: SpectralContext) {
        let [slow_step, fast_step] =
            [SLOW_SECONDS, FAST_SECONDS].map(|constant| smoothing(context.seconds, constant));
        let input = context.analysis;
        vectorised!(simd => {
            let count = input[0].vector_count();
            let (lefts, rights) = (input[0].vectors(count), input[1].vectors(count));
            let (mut remainders, mut acrosses) = (self.remainder.vectors_mut(count), self.across.vectors_mut(count));
            let mut cancellations = self.cancellation.vectors_mut(count);
            let (slow_cross, slow_quadrature) = (inner(&mut self.slow_cross, count), inner(&mut self.slow_quadrature, count));
            let (slow_across, slow_along) = (inner(&mut self.slow_across, count), inner(&mut self.slow_along, count));
            let (fast_remainder, fast_across) = (inner(&mut self.fast_remainder, count), inner(&mut self.fast_across, count));
            for vector in 0..count {
                let (left, right) = (lefts.load(simd, vector), rights.load(simd, vector));
                let (along, across) = (left * cosine + right * sine, right * cosine - left * sine);
                let cross = smooth(&mut slow_cross[vector], 0, along.dot(across), slow_step);
                let across_power = smooth(&mut slow_across[vector], 0, across.power(), slow_step);
                let along_power = smooth(&mut slow_along[vector], 0, along.power(), slow_step);
                let trust = (across_power / (along_power * on_target)).clamp(1e-4, 1.0);
                let mut cancellation = Bins { re: cross / across_power * trust * trust, im: Lanes::splat(simd, 0.0) };
                let mut remainder = along - across * cancellation.re;
                if phase > 0.0 {
                    let quadrature = smooth(&mut slow_quadrature[vector], 0, along.times_conjugate(across).im, slow_step);
                    let trust = smoothstep(across_power / (along_power * on_target * DELAY_LEAKAGE) - 0.25);
                    cancellation.im = quadrature / across_power * trust * phase;
                    remainder = remainder - across.times_i() * cancellation.im;
                }
                cancellations.store(vector, cancellation);
                remainders.store(vector, remainder);
                acrosses.store(vector, across);
                smooth(&mut fast_remainder[vector], 0, remainder.power(), fast_step);
                smooth(&mut fast_across[vector], 0, across.power(), fast_step);
            }
        });
    }

    /// The power of V divided by that of E, scaled for the default width. It is high for diffuse and anti-phase
    /// sound, which is at least as strong in V as in U.
    #[inline(always)]
    pub fn interference<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        let across = three_bin_sum(simd, &self.slow_across, at)
            .mul_add(MEMORY, three_bin_sum(simd, &self.fast_across, at));
        (across * STRICTNESS / three_bin_sum(simd, &self.fast_remainder, at)).clamp(1e-5, 1e4)
    }
}

/// The vectors of a running mean, without its margins.
#[inline(always)]
fn inner(means: &mut [f32], count: usize) -> &mut [[f32; LANES]] {
    &mut means.as_chunks_mut().0[1..][..count]
}

/// The source's share of E.
#[inline(always)]
pub(super) fn share<S: Simd>(interference: Lanes<S>) -> Lanes<S> {
    1.0 / interference.mul_add(interference, 1.0)
}
