//! Plays each channel through the measured responses of a [`Brir`] file, whole and unchanged.

use super::designer::lfe_response;
use super::params::{CENTER_GAIN, LFE_GAIN};
use super::sizes::Sizes;
use crate::brir::Brir;
use crate::effect::{TimeContext, TimeEffect};
use crate::hrtf::fir::FirDesigner;
use crate::layout::Layout;
use crate::params::Id;
use crate::simd::vectorised;
use crate::spectral::long_convolver::LongConvolver;
use crate::spectral::spectrum::Spectrum;

/// A channel's gain before the filters.
struct Gain {
    /// The parameter that sets it. Without one, it is 1.
    id: Option<Id>,
    value: f32,
}

pub(super) struct MeasuredRoom {
    gains: Vec<Gain>,
    /// One hop of each channel after its gain.
    scaled: Vec<Vec<f32>>,
    convolver: LongConvolver,
}

/// Returns the taps with which the LFE channel reaches each ear, as it does without a file.
fn lfe_taps(sizes: &Sizes) -> Vec<f32> {
    let mut response = Spectrum::new(sizes.bins());
    lfe_response(sizes.bin_hz(), &mut response);
    FirDesigner::new(sizes.taps, sizes.lead).design(&response).to_vec()
}

impl MeasuredRoom {
    pub fn new(sizes: &Sizes, layout: Layout, brir: &Brir) -> Self {
        let responses = brir.responses(layout, sizes.rate, sizes.lead);
        let filters = Vec::from_iter(
            responses.into_iter().map(|ears| ears.unwrap_or_else(|| [(); 2].map(|()| lfe_taps(sizes)))),
        );
        let gain = |degrees| match degrees {
            None => Gain { id: Some(LFE_GAIN), value: 1.0 },
            Some(0.0) => Gain { id: Some(CENTER_GAIN), value: 1.0 },
            Some(_) => Gain { id: None, value: 1.0 },
        };
        Self {
            gains: layout.degrees().into_iter().map(gain).collect(),
            scaled: vec![vec![0.0; sizes.hop]; layout.channels],
            convolver: LongConvolver::new(&filters, sizes.hop, sizes.rate),
        }
    }
}

impl TimeEffect for MeasuredRoom {
    fn tail(&self) -> usize {
        self.convolver.tail()
    }

    fn reset(&mut self) {
        self.convolver.reset();
    }

    fn process(&mut self, context: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let controls = context.controls;
        for ((Gain { id, value }, hop), scaled) in self.gains.iter_mut().zip(input).zip(&mut self.scaled) {
            let end = controls.smooth(*value, id.map_or(1.0, |id| controls.get(id)));
            let start = if controls.is_first_hop() { end } else { *value };
            let slope = (end - start) / hop.len() as f32;
            vectorised!(_ => for (frame, (scaled, sample)) in scaled.iter_mut().zip(hop).enumerate() {
                *scaled = sample * (start + slope * frame as i32 as f32);
            });
            *value = end;
        }
        self.convolver.process(&self.scaled, output);
    }
}
