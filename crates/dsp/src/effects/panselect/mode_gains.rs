//! Expresses every mode as three gains, so that a change of mode is a smooth change of those gains.
//!
//! For example, `suppress` is the input minus the selected part, and `isolate` is that part alone.

use super::params::{BETA, DEPTH, Mode, PAN, TARGET_PAN};
use crate::params::controls::Controls;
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
    pub fn part_gains(&self, controls: &Controls) -> [[f32; 2]; 2] {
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
            Mode::Enhance => Self { input: 1.0, part: controls.get(BETA), moved: 0.0 },
            Mode::Repan => Self { input: 1.0, part: 0.0, moved: 1.0 },
        };
        *self = Self {
            input: controls.smooth(self.input, target.input),
            part: controls.smooth(self.part, target.part),
            moved: controls.smooth(self.moved, target.moved),
        };
    }
}
