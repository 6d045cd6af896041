//! The output channels of an upmix.

use crate::layout::{Layout, speakers};

/// The channels that follow the front pair, in their order.
#[derive(Clone, Copy)]
pub(super) struct Channels {
    pub center: bool,
    pub lfe: bool,
    pub surround_pairs: usize,
}

impl Channels {
    pub fn of(layout: Layout) -> Self {
        let has = |speakers: u64| layout.mask & speakers == speakers;
        let surround_pairs = usize::from(has(speakers::REARS)) + usize::from(has(speakers::SIDES));
        Self { center: has(speakers::CENTRE), lfe: has(speakers::LFE), surround_pairs }
    }

    /// Returns the index of the first surround channel.
    pub fn first_surround(self) -> usize {
        2 + usize::from(self.center) + usize::from(self.lfe)
    }
}
