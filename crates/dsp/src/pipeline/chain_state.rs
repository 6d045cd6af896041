//! The state that all instances of an effect share.

use crate::effect::Sidechain;
use crate::params::{BYPASS, Settings};

/// The current settings and the sidechain of each effect, by its index in the chain.
#[derive(Clone, Copy)]
pub(super) struct ChainState<'a> {
    pub settings: &'a [Settings],
    pub sidechains: &'a [Sidechain],
}

impl ChainState<'_> {
    /// Returns whether an effect should run: it is not bypassed, or its linked gain has not yet returned to unity.
    pub fn is_enabled(&self, index: usize) -> bool {
        self.settings[index].get(BYPASS) == 0.0 || self.sidechains[index].speech_gain.get().is_some()
    }
}
