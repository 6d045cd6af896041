//! A time effect with its smoothed controls.

use super::chain_state::ChainState;
use crate::effect::{TimeContext, TimeEffect};
use crate::params::controls::Controls;

pub(super) struct TimeSlot {
    /// The effect's index in the chain.
    pub index: usize,
    pub controls: Controls,
    pub effect: Box<dyn TimeEffect>,
}

impl TimeSlot {
    pub fn reset(&mut self) {
        self.controls.reset();
        self.effect.reset();
    }

    pub fn process(&mut self, chain: ChainState, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        self.controls.advance(&chain.settings[self.index]);
        let context = TimeContext { controls: &self.controls, sidechain: &chain.sidechains[self.index] };
        self.effect.process(context, input, output);
    }
}
