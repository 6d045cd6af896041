//! Plays surround sound on headphones, or on two loudspeakers.
//!
//! Each channel is convolved with the [`Hrtf`] for the direction of its loudspeaker. The [`designer`] computes those
//! filters, and the [`room`] adds reflections, which help to externalise the sound. With a `brir` file, the
//! [`measured`] responses take the place of both.

mod designer;
mod measured;
mod params;
mod room;
mod sizes;

use std::sync::Arc;

pub use params::*;

use crate::brir::Brir;
use crate::effect::{Factory, Group, Instance, TimeContext, TimeEffect, Timing};
use crate::fade::fade_frames;
use crate::hrtf::Hrtf;
use crate::layout::Layout;
use crate::simd::vectorised;
use crate::spectral::convolver::{Convolver, ConvolverSizes};
use crate::spectral::long_convolver::LongConvolver;
use designer::FilterDesigner;
use measured::MeasuredRoom;
use sizes::Sizes;

pub(crate) static FACTORY: Factory = Factory {
    groups: |_| &[Group::Front],
    timing: |settings, rate, _| {
        let Sizes { hop, lead, .. } = Sizes::new(settings, rate);
        Timing::time(hop, lead)
    },
    build: |settings, context| {
        let sizes = Sizes::new(settings, context.rate);
        Ok(Instance::Time(match Brir::load(settings.text(BRIR))? {
            Some(brir) => Box::new(MeasuredRoom::new(&sizes, context.input, &brir)),
            None => Box::new(VirtualSurround::new(sizes, context.input, Hrtf::load(settings.text(SOFA))?)),
        }))
    },
};

struct VirtualSurround {
    designer: FilterDesigner,
    /// The filters from each channel to the two ears, and to the sends for the left and the right half of the room.
    direct: Convolver,
    room: LongConvolver,
    /// The number of hops for which the sends must still be rendered. It counts down once the room is switched off.
    room_hops: usize,
    /// One hop of each output of `direct`.
    signals: Vec<Vec<f32>>,
}

impl VirtualSurround {
    fn new(sizes: Sizes, layout: Layout, hrtf: Arc<Hrtf>) -> Self {
        let Sizes { rate, hop, taps, .. } = sizes;
        let direct =
            ConvolverSizes { inputs: layout.channels, outputs: 4, hop, taps, fade: fade_frames(rate) };
        Self {
            room: room::convolver(&sizes, &hrtf),
            room_hops: 0,
            designer: FilterDesigner::new(&sizes, layout, hrtf),
            direct: Convolver::new(direct),
            signals: vec![vec![0.0; hop]; direct.outputs],
        }
    }
}

impl TimeEffect for VirtualSurround {
    fn tail(&self) -> usize {
        self.direct.tail() + self.room.tail()
    }

    fn reset(&mut self) {
        self.direct.reset();
        self.room.reset();
        self.designer.reset();
        self.room_hops = 0;
    }

    fn process(&mut self, context: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let controls = context.controls;
        self.designer.update(controls, &mut self.direct);
        // New filters may wait for one crossfade to end, and then take one themselves.
        let fading_hops = 2 * self.designer.fade_hops + 2;
        self.room_hops =
            if controls.get(ROOM) > 0.0 { fading_hops } else { self.room_hops.saturating_sub(1) };
        let (used, unused) = self.signals.split_at_mut(if self.room_hops > 0 { 4 } else { 2 });
        self.direct.process(input, used);
        for send in unused.iter_mut() {
            send.fill(0.0);
        }
        self.room.process(&self.signals[2..], output);
        for (sums, direct) in output.iter_mut().zip(&self.signals) {
            vectorised!(_ => for (sum, sample) in sums.iter_mut().zip(direct) {
                *sum += sample;
            });
        }
    }
}
