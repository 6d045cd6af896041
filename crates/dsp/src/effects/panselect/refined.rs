//! Estimates the source's own signal, so that other sound in the same bin survives.
//!
//! U is the mix along the source's direction and V the mix across it, where the source is absent.
//! What V predicts of U belongs to other sources. Of the remainder, the share that stands above
//! the level of V is the source; diffuse and anti-phase sound is at least as strong in V.

use super::{DEFAULT_XI, gains};
use crate::controls::smoothing;
use crate::framing::Framing;
use crate::simd::*;
use crate::spectrum::Spectrum;

const REGRESSION_SECONDS: f32 = 0.8;
const POWER_SECONDS: f32 = 0.03;
/// At the default width, half of the remainder is the source when it has this many times the power of V.
const STRICTNESS: f32 = 5.0;
/// The share of V's long-term power that counts too: a bin that is often busy is doubted in its lulls.
const MEMORY: f32 = 0.5;
/// Under this share of U's power, at the default width, V is taken for the source's own leak.
const ON_TARGET: f32 = 1e-2;

pub(super) struct Refined {
    /// Slow means of Re(U·V*), |V|² and |U|².
    regression: [Vec<f32>; 3],
    /// Fast means of the powers of the remainder and of V, with a vector of margin at each end.
    powers: [Vec<f32>; 2],
    remainder: Spectrum,
    regression_step: f32,
    power_step: f32,
}

impl Refined {
    pub fn new(framing: &Framing) -> Self {
        Self {
            regression: [(); 3].map(|()| zeros(framing.bins())),
            powers: [(); 2].map(|()| zeros(framing.bins() + 2 * LANES)),
            remainder: Spectrum::new(framing.bins()),
            regression_step: smoothing(framing.hop_seconds(), REGRESSION_SECONDS),
            power_step: smoothing(framing.hop_seconds(), POWER_SECONDS),
        }
    }

    pub fn reset(&mut self) {
        self.regression.iter_mut().chain(&mut self.powers).for_each(|means| means.fill(0.0));
    }

    /// Writes the source, panned to where it was found.
    pub fn select(&mut self, pan: f32, xi: f32, input: &[Spectrum; 2], part: &mut [Spectrum]) {
        let [cosine, sine] = gains(pan);
        // About the centre Ψ grows as the square of the angle, and so does |V|²/|U|²: both widths go as √ξ.
        let width = (xi / DEFAULT_XI as f32).sqrt();
        let on_target = ON_TARGET * width;
        let strictness = STRICTNESS / width;
        vectorised!(simd => {
            for at in input[0].steps() {
                let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
                let (along, across) = (left * cosine + right * sine, right * cosine - left * sine);
                let cross = smooth(&mut self.regression[0], at, along.dot(across), self.regression_step);
                let across_power = smooth(&mut self.regression[1], at, across.power(), self.regression_step);
                let along_power = smooth(&mut self.regression[2], at, along.power(), self.regression_step);
                // A source a hair off the aim leaks into V, and must not be predicted from that leak.
                let leak = across_power / (along_power * on_target);
                let trust = leak.clamp(1e-4, 1.0);
                let remainder = along - across * (cross / across_power * trust * trust);
                self.remainder.store(at, remainder);
                smooth(&mut self.powers[0], at + LANES, remainder.power(), self.power_step);
                smooth(&mut self.powers[1], at + LANES, across_power.mul_add(MEMORY, across.power()), self.power_step);
            }
            for at in input[0].steps() {
                let ratio = over_three_bins(simd, &self.powers[1], at) / over_three_bins(simd, &self.powers[0], at);
                let doubt = (ratio * strictness).clamp(1e-5, 1e4);
                let source = self.remainder.load(simd, at) * (1.0 / doubt.mul_add(doubt, 1.0));
                part[0].store(at, source * cosine);
                part[1].store(at, source * sine);
            }
        });
    }
}
