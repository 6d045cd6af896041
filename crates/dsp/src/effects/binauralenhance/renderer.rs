//! Convolves each side source with the responses for its direction, and adds the direct pair.
//!
//! The centre needs no filter: the equalised frontal response is a plain delay, and between two
//! loudspeakers a centred source is heard in front as it is.

use std::sync::Arc;

use super::placement::Placement;
use super::sizes::{SIDE_SOURCES, Sizes};
use crate::delay_line::DelayLine;
use crate::effect::{TimeContext, TimeEffect};
use crate::fade::fade_frames;
use crate::hrtf::Hrtf;
use crate::hrtf::fir::FirDesigner;
use crate::simd::vectorised;
use crate::spectral::convolver::{Convolver, ConvolverSizes};

pub(super) struct Renderer {
    placement: Placement,
    /// New filters could not take effect until the last crossfade is over, so none are designed before then.
    fade_hops: usize,
    hops_to_wait: usize,
    fir_designer: FirDesigner,
    lead: usize,
    convolver: Convolver,
    direct: [DelayLine; 2],
}

impl Renderer {
    pub fn new(&Sizes { framing, taps, lead, .. }: &Sizes, hrtf: Arc<Hrtf>) -> Self {
        let hop = framing.hop;
        let fade = fade_frames(framing.rate);
        Self {
            placement: Placement::new(hrtf, taps, framing.rate),
            fade_hops: fade.div_ceil(hop),
            hops_to_wait: 0,
            fir_designer: FirDesigner::new(taps, lead),
            lead,
            convolver: Convolver::new(ConvolverSizes { inputs: SIDE_SOURCES, outputs: 2, hop, taps, fade }),
            direct: [(); 2].map(|()| DelayLine::new(hop + lead)),
        }
    }
}

impl TimeEffect for Renderer {
    fn tail(&self) -> usize {
        self.convolver.tail()
    }

    fn reset(&mut self) {
        self.convolver.reset();
        for line in &mut self.direct {
            line.clear();
        }
        self.hops_to_wait = 0;
    }

    fn process(&mut self, context: TimeContext, signals: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let (direct, sources) = signals.split_at(2);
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
        for ((line, block), output) in self.direct.iter_mut().zip(direct).zip(output) {
            line.push(block);
            let delayed = line.latest(block.len() + self.lead);
            vectorised!(_ => for (sum, sample) in output.iter_mut().zip(delayed) {
                *sum += sample;
            });
        }
    }
}
