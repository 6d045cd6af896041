//! An adaptive interference canceller, whose running means tell the refined method how much of a bin is the source.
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
/// The weight of V's slow mean in the interference, so that a bin which is often busy counts as busy in its lulls too.
const SLOW_WEIGHT: f32 = 0.5;
/// A delayed source leaks this much more into V than one that is slightly off in pan.
const DELAY_LEAKAGE: f32 = 4.0;

/// The running means have a vector of margin at each end.
pub(super) struct Canceller {
    /// The current frame's E and V.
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

impl Canceller {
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
        self.slow_cross.fill(0.0);
        self.slow_across.fill(0.0);
        self.slow_along.fill(0.0);
        self.slow_quadrature.fill(0.0);
        self.fast_remainder.fill(0.0);
        self.fast_across.fill(0.0);
    }

    /// Analyses a frame. A source that is slightly off the given direction leaks into V, and subtracting what V
    /// predicts would cancel it. So the subtraction fades out where V has less than the share `leakage` of U's power. A
    /// source with another delay is in quadrature in U and V, and the share `phase_weight` of that is subtracted too.
    pub fn update(
        &mut self,
        [cosine, sine]: [f32; 2],
        leakage: f32,
        phase_weight: f32,
        context: SpectralContext,
    ) {
        let slow_step = smoothing(context.seconds, SLOW_SECONDS);
        let fast_step = smoothing(context.seconds, FAST_SECONDS);
        let input = context.analysis;
        vectorised!(simd => {
            let count = input[0].vector_count();
            let lefts = input[0].vectors(count);
            let rights = input[1].vectors(count);
            let mut remainders = self.remainder.vectors_mut(count);
            let mut acrosses = self.across.vectors_mut(count);
            let mut cancellations = self.cancellation.vectors_mut(count);
            let slow_cross = inner(&mut self.slow_cross, count);
            let slow_quadrature = inner(&mut self.slow_quadrature, count);
            let slow_across = inner(&mut self.slow_across, count);
            let slow_along = inner(&mut self.slow_along, count);
            let fast_remainder = inner(&mut self.fast_remainder, count);
            let fast_across = inner(&mut self.fast_across, count);
            for vector in 0..count {
                let left = lefts.load(simd, vector);
                let right = rights.load(simd, vector);
                let along = left * cosine + right * sine;
                let across = right * cosine - left * sine;
                let cross = smooth(&mut slow_cross[vector], 0, along.dot(across), slow_step);
                let across_power = smooth(&mut slow_across[vector], 0, across.power(), slow_step);
                let along_power = smooth(&mut slow_along[vector], 0, along.power(), slow_step);
                let confidence = (across_power / (along_power * leakage)).clamp(1e-4, 1.0);
                let real_part = cross / across_power * confidence * confidence;
                let mut cancellation = Bins { re: real_part, im: Lanes::splat(simd, 0.0) };
                let mut remainder = along - across * cancellation.re;
                if phase_weight > 0.0 {
                    let product = along.times_conjugate(across);
                    let quadrature = smooth(&mut slow_quadrature[vector], 0, product.im, slow_step);
                    let confidence = smoothstep(across_power / (along_power * leakage * DELAY_LEAKAGE) - 0.25);
                    cancellation.im = quadrature / across_power * confidence * phase_weight;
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

    /// Returns the power of V divided by that of E, scaled for the default width. It is high for diffuse and anti-phase
    /// sound, which is at least as strong in V as in U.
    #[inline(always)]
    pub fn interference<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        let across = three_bin_sum(simd, &self.slow_across, at)
            .mul_add(SLOW_WEIGHT, three_bin_sum(simd, &self.fast_across, at));
        (across * STRICTNESS / three_bin_sum(simd, &self.fast_remainder, at)).clamp(1e-5, 1e4)
    }
}

/// Returns the vectors of a running mean, without its margins.
#[inline(always)]
fn inner(mean: &mut [f32], count: usize) -> &mut [[f32; LANES]] {
    &mut mean.as_chunks_mut().0[1..][..count]
}

/// Returns the source's share of E.
#[inline(always)]
pub(super) fn share<S: Simd>(interference: Lanes<S>) -> Lanes<S> {
    1.0 / interference.mul_add(interference, 1.0)
}
