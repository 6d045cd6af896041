//! The level of each channel, before and after the chain.

use std::time::Duration;

use stereofield_chain::monitor::Side;
use stereofield_dsp::Layout;

use super::analysis::{Measurement, TIME_CONSTANT, decay};
use crate::text::{tr, tr_noop};

/// The range of the bars, down from the loudest channel.
const RANGE_DB: f32 = 40.0;
/// The position and the label of each channel that is shown, in the order in which the loudspeakers stand.
const SHOWN: [(&str, &str); 9] = [
    ("RL", tr_noop("Lr")),
    ("SL", tr_noop("Ls")),
    ("FL", tr_noop("L")),
    ("FC", tr_noop("C")),
    ("FR", tr_noop("R")),
    ("SR", tr_noop("Rs")),
    ("RR", tr_noop("Rr")),
    ("RC", tr_noop("Cr")),
    ("LFE", tr_noop("Sub")),
];

#[derive(Default)]
pub struct Channels {
    sides: [ChannelEnergies; 2],
}

struct ChannelEnergies {
    layout: Layout,
    energies: Vec<f32>,
}

impl Default for ChannelEnergies {
    fn default() -> Self {
        Self { layout: Layout::STEREO, energies: vec![0.0; 2] }
    }
}

pub struct Bar {
    pub name: String,
    /// The height for each [`Side`], from 0 to 1 on a dB scale.
    pub heights: [f32; 2],
}

impl Channels {
    pub(super) fn advance(&mut self, measurements: &[Measurement; 2], elapsed: Duration) {
        let decay = decay(elapsed, TIME_CONSTANT);
        for (side, measurement) in self.sides.iter_mut().zip(measurements) {
            if side.layout != measurement.layout {
                side.layout = measurement.layout;
                side.energies = vec![0.0; side.layout.channels];
            }
            for (energy, new) in side.energies.iter_mut().zip(&measurement.channels) {
                *energy = decay * *energy + new;
            }
        }
    }

    /// Returns a bar for each loudspeaker that either side has.
    pub fn bars(&self) -> Vec<Bar> {
        let loudest =
            self.sides.iter().flat_map(|side| &side.energies).copied().fold(f32::MIN_POSITIVE, f32::max);
        let height = |side: Side, position: &str| {
            let ChannelEnergies { layout, energies } = &self.sides[side as usize];
            let channel = layout.positions().iter().position(|other| other == position)?;
            Some((1.0 + 10.0 * (energies[channel] / loudest).log10() / RANGE_DB).max(0.0))
        };
        let bar = |(position, name)| {
            let heights = [Side::Before, Side::After].map(|side| height(side, position));
            (heights != [None; 2])
                .then(|| Bar { name: tr(name), heights: heights.map(Option::unwrap_or_default) })
        };
        SHOWN.into_iter().filter_map(bar).collect()
    }
}
