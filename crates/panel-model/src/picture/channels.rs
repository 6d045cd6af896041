//! The level of each channel, before and after the chain.

use std::time::Duration;

use stereofield_chain::monitor::Side;
use stereofield_dsp::Layout;

use super::hearing::Sums;
use super::{MEMORY, kept};
use crate::words::{mark, tr};

/// The dB that the bars span, down from the loudest.
const RANGE_DB: f32 = 40.0;
/// In the order of the bars, as the loudspeakers stand around a listener. Others are not shown.
const SHOWN: [(&str, &str); 9] = [
    ("RL", mark("Lr")),
    ("SL", mark("Ls")),
    ("FL", mark("L")),
    ("FC", mark("C")),
    ("FR", mark("R")),
    ("SR", mark("Rs")),
    ("RR", mark("Rr")),
    ("RC", mark("Cr")),
    ("LFE", mark("Sub")),
];

pub struct Channels {
    sides: [(Layout, Vec<f32>); 2],
}

pub struct Bar {
    pub name: String,
    /// From 0 to 1 for each [`Side`], in even steps of dB.
    pub heights: [f32; 2],
}

impl Default for Channels {
    fn default() -> Self {
        Self { sides: [(); 2].map(|()| (Layout::STEREO, vec![0.0; 2])) }
    }
}

impl Channels {
    pub(super) fn advance(&mut self, sums: &[Sums; 2], elapsed: Duration) {
        let kept = kept(elapsed, MEMORY);
        for ((layout, energies), sums) in self.sides.iter_mut().zip(sums) {
            if std::mem::replace(layout, sums.layout) != sums.layout {
                *energies = vec![0.0; sums.layout.channels];
            }
            energies.iter_mut().zip(&sums.channels).for_each(|(energy, new)| *energy = kept * *energy + new);
        }
    }

    /// One for each loudspeaker that either side has.
    pub fn bars(&self) -> Vec<Bar> {
        let positions = self.sides.each_ref().map(|(layout, _)| layout.positions());
        let loudest =
            self.sides.iter().flat_map(|(_, energies)| energies).fold(f32::MIN_POSITIVE, |a, &b| a.max(b));
        let height = |side: Side, position: &str| {
            let channel = positions[side as usize].iter().position(|own| own == position)?;
            Some((1.0 + 10.0 * (self.sides[side as usize].1[channel] / loudest).log10() / RANGE_DB).max(0.0))
        };
        let bar = |(position, name)| {
            let heights = [Side::Before, Side::After].map(|side| height(side, position));
            (heights != [None; 2])
                .then(|| Bar { name: tr(name), heights: heights.map(Option::unwrap_or_default) })
        };
        SHOWN.into_iter().filter_map(bar).collect()
    }
}
