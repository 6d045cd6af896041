//! What the refined method measures in each bin.
//!
//! U is the mix along the source's direction and V the mix across it, where the source is absent.
//! What V predicts of U belongs to other sources; E is the remainder.

use crate::controls::smoothing;
use crate::framing::Framing;
use crate::simd::*;
use crate::spectrum::Spectrum;

const SLOW_SECONDS: f32 = 0.8;
const FAST_SECONDS: f32 = 0.03;
/// At the default width, half of E is the source when it has this many times the power of V.
const STRICTNESS: f32 = 5.0;
/// The share of V's long-term power that counts too: a bin that is often busy is doubted in its lulls.
const MEMORY: f32 = 0.5;

/// Running means have a vector of margin at each end.
pub(super) struct Means {
    pub remainder: Spectrum,
    pub across: Spectrum,
    /// Of Re(U·V*), |V|² and |U|².
    pub slow: [Floats; 3],
    /// Of |E|² and |V|².
    pub fast: [Floats; 2],
    slow_step: f32,
    pub fast_step: f32,
}

impl Means {
    pub fn new(framing: &Framing) -> Self {
        let with_margins = |_| zeros(framing.bins() + 2 * LANES);
        Self {
            remainder: Spectrum::new(framing.bins()),
            across: Spectrum::new(framing.bins()),
            slow: std::array::from_fn(with_margins),
            fast: std::array::from_fn(with_margins),
            slow_step: smoothing(framing.hop_seconds(), SLOW_SECONDS),
            fast_step: smoothing(framing.hop_seconds(), FAST_SECONDS),
        }
    }

    pub fn reset(&mut self) {
        self.slow.iter_mut().chain(&mut self.fast).for_each(|means| means.fill(0.0));
    }

    /// Under the share `on_target` of U's power, V is taken for the leak of a source a hair off the aim,
    /// which must not be predicted from that leak.
    pub fn follow(&mut self, [cosine, sine]: [f32; 2], on_target: f32, input: &[Spectrum; 2]) {
        vectorised!(simd => for at in input[0].steps() {
            let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
            let (along, across) = (left * cosine + right * sine, right * cosine - left * sine);
            let cross = smooth(&mut self.slow[0], at + LANES, along.dot(across), self.slow_step);
            let across_power = smooth(&mut self.slow[1], at + LANES, across.power(), self.slow_step);
            let along_power = smooth(&mut self.slow[2], at + LANES, along.power(), self.slow_step);
            let trust = (across_power / (along_power * on_target)).clamp(1e-4, 1.0);
            let remainder = along - across * (cross / across_power * trust * trust);
            self.remainder.store(at, remainder);
            self.across.store(at, across);
            smooth(&mut self.fast[0], at + LANES, remainder.power(), self.fast_step);
            smooth(&mut self.fast[1], at + LANES, across.power(), self.fast_step);
        });
    }

    /// V's level over E's, scaled for the default width. Diffuse and anti-phase sound is at least as strong in V.
    #[inline(always)]
    pub fn doubt<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        let across = over_three_bins(simd, &self.slow[1], at)
            .mul_add(MEMORY, over_three_bins(simd, &self.fast[1], at));
        (across * STRICTNESS / over_three_bins(simd, &self.fast[0], at)).clamp(1e-5, 1e4)
    }
}

/// The source's share of E.
#[inline(always)]
pub(super) fn share<S: Simd>(doubt: Lanes<S>) -> Lanes<S> {
    1.0 / doubt.mul_add(doubt, 1.0)
}
