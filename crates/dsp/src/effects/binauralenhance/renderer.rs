//! Convolves each side source with the responses of its place, and adds the sound that stays where it is.
//!
//! The centre needs no filter: the equalised frontal response is a plain delay, and between two
//! loudspeakers a centred source is heard in front as it is.

use std::sync::Arc;

use super::scene::Placement;
use super::{Plan, SIDE_SOURCES};
use crate::delay_line::DelayLine;
use crate::effect::{TimeContext, TimeEffect};
use crate::fade::fade_frames;
use crate::hrtf::Hrtf;
use crate::hrtf::fir::FirDesigner;
use crate::simd::vectorised;
use crate::spectral::convolver::{Convolver, Shape};

pub(super) struct Renderer {
    placement: Placement,
    /// New filters cannot be heard until the last fade is over, so none are made before.
    fade_hops: usize,
    hops_to_wait: usize,
    fir_designer: FirDesigner,
    lead: usize,
    convolver: Convolver,
    in_place: [DelayLine; 2],
}

impl Renderer {
    pub fn new(&Plan { framing, taps, lead, .. }: &Plan, head: Arc<Hrtf>) -> Self {
        let (hop, fade) = (framing.hop, fade_frames(framing.rate));
        Self {
            placement: Placement::new(head, taps, framing.rate),
            fade_hops: fade.div_ceil(hop),
            hops_to_wait: 0,
            fir_designer: FirDesigner::new(taps, lead),
            lead,
            convolver: Convolver::new(Shape { inputs: SIDE_SOURCES, outputs: 2, hop, taps, fade }),
            in_place: [(); 2].map(|()| DelayLine::new(hop + lead)),
        }
    }
}

impl TimeEffect for Renderer {
    fn tail(&self) -> usize {
        self.convolver.tail()
    }

    fn reset(&mut self) {
        self.convolver.reset();
        self.in_place.iter_mut().for_each(DelayLine::clear);
        self.hops_to_wait = 0;
    }

    fn process(&mut self, context: TimeContext, signals: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let (in_place, sources) = signals.split_at(2);
        self.hops_to_wait = self.hops_to_wait.saturating_sub(1);
        if self.hops_to_wait == 0 && self.placement.update(context.controls) {
            for (source, responses) in self.placement.responses.iter().enumerate() {
                for (channel, response) in responses.iter().enumerate() {
                    self.convolver.set_filter(source, channel, self.fir_designer.design(response));
                }
            }
            self.hops_to_wait = self.fade_hops;
        }
        self.convolver.process(sources, output);
        for ((history, block), output) in self.in_place.iter_mut().zip(in_place).zip(output) {
            history.push(block);
            let delayed = history.latest(block.len() + self.lead);
            vectorised!(_ => output.iter_mut().zip(delayed).for_each(|(sum, sample)| *sum += sample));
        }
    }
}
