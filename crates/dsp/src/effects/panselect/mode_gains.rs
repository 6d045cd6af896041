//! Expresses every mode as three gains, so that a change of mode is a smooth change of those gains.
//!
//! For example, `suppress` is the input minus the selected part, and `isolate` is that part alone.

use super::params::{BETA, DEPTH, FLOOR, LIFT, Mode, PAN, RAISING_LIFT_DB, TARGET_PAN, uses_voice};
use crate::effect::SpectralContext;
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::spectrum::Spectrum;
use crate::stereo::pan;

/// The gains of the input, of the selected part, and of that part's move to its new position.
#[derive(Clone, Copy, Default)]
pub(super) struct ModeGains {
    pub input: f32,
    pub part: f32,
    pub moved: f32,
}

impl ModeGains {
    /// Returns the gains from the left and from the right channel of the selected part to the two outputs.
    ///
    /// The paper's gain γ/α for a move is infinite for a hard-panned source. Moving the source itself is not.
    fn part_gains(&self, controls: &Controls) -> [[f32; 2]; 2] {
        let [from, to] = [PAN, TARGET_PAN].map(|id| pan::gains_f32(controls.get(id).into()));
        let gain = |part: usize, output: usize| {
            f32::from(part == output) * self.part + from[part] * self.moved * (to[output] - from[output])
        };
        [0, 1].map(|part| [gain(part, 0), gain(part, 1)])
    }

    /// Moves one hop toward the mode's gains.
    pub fn advance(&mut self, controls: &Controls) {
        let target = match controls.choice() {
            Mode::Suppress => Self { input: 1.0, part: -controls.get(DEPTH), moved: 0.0 },
            Mode::Isolate => Self { input: 0.0, part: 1.0, moved: 0.0 },
            Mode::Enhance => Self { input: 1.0, part: boost(controls), moved: 0.0 },
            Mode::Repan => Self { input: 1.0, part: 0.0, moved: 1.0 },
        };
        *self = Self {
            input: controls.smooth(self.input, target.input),
            part: controls.smooth(self.part, target.part),
            moved: controls.smooth(self.moved, target.moved),
        };
    }

    /// Returns the gains with all but the selected part lowered as far as the [ducker](super::ducker) says.
    pub fn ducked(self, context: SpectralContext) -> Self {
        let input = self.input * context.sidechain.background_gain.get();
        Self { input, part: self.part + (self.input - input), ..self }
    }

    /// Turns the selected part of a pair, in `output`, into the result.
    pub fn combine(self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let SpectralContext { controls, band, .. } = context;
        let floor = controls.get(FLOOR);
        let [from_left, from_right] = self.part_gains(controls);
        let [first, second, ..] = output else { return };
        vectorised!(simd => {
            let count = first.vector_count();
            let lefts = input[0].vectors(count);
            let rights = input[1].vectors(count);
            let mut first = first.vectors_mut(count);
            let mut second = second.vectors_mut(count);
            for (vector, weights) in (0..count).zip(band.weights().as_chunks::<LANES>().0) {
                let left = lefts.load(simd, vector);
                let right = rights.load(simd, vector);
                let mut left_part = first.load(simd, vector);
                let mut right_part = second.load(simd, vector);
                if floor > 0.0 {
                    left_part = left * floor + left_part * (1.0 - floor);
                    right_part = right * floor + right_part * (1.0 - floor);
                }
                let weight = load(simd, weights, 0);
                let added_left = (left_part * from_left[0] + right_part * from_right[0]) * weight;
                let added_right = (left_part * from_left[1] + right_part * from_right[1]) * weight;
                first.store(vector, left * self.input + added_left);
                second.store(vector, right * self.input + added_right);
            }
        });
    }
}

/// Returns the gain that `enhance` adds to the selected part. A voice gets only a share of it, in decibels, at a low `lift`.
fn boost(controls: &Controls) -> f32 {
    let share = controls.get(LIFT) / RAISING_LIFT_DB as f32;
    let is_reduced = share < 1.0 && uses_voice(controls);
    if is_reduced { (1.0 + controls.get(BETA)).powf(share) - 1.0 } else { controls.get(BETA) }
}
