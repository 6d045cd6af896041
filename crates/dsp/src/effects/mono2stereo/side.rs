//! Makes the side signal. The gains of the bins become an FIR, which filters the mono signal.
//!
//! Multiplying windowed frames by the gains, as equation 10 has it, would wrap the filter around
//! each frame: that adds spurious tones and undoes much of the decorrelation.

use super::fir::Fir;
use super::focus::Focus;
use super::panning::Panning;
use super::params::{Domain, domain};
use super::sizes::Sizes;
use super::taps::TapDesigner;
use crate::delay_line::DelayLine;
use crate::params::Settings;
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::convolver::{Convolver, ConvolverSizes};
use crate::spectral::framing::Framing;

#[expect(clippy::large_enum_variant, reason = "there is only one")]
enum Filter {
    Time(Fir),
    Frequency(Convolver, Focus),
}

pub struct SideFilter {
    mono: [Vec<f32>; 1],
    frame: DelayLine,
    size: usize,
    band: Band,
    panning: Panning,
    /// Whether the gains have changed since the taps were designed.
    is_stale: bool,
    designer: TapDesigner,
    filter: Filter,
    side: [Vec<f32>; 1],
}

impl SideFilter {
    pub(super) fn new(sizes: &Sizes, settings: &Settings) -> Self {
        let framing = &sizes.framing;
        let Framing { size, hop, .. } = *framing;
        let filter = if domain(settings) == Domain::Time {
            Filter::Time(Fir::new(sizes.taps(), hop))
        } else {
            let sizes = ConvolverSizes { inputs: 1, outputs: 1, hop, taps: sizes.taps(), fade: hop };
            Filter::Frequency(Convolver::new(sizes), Focus::new(framing, settings.choice()))
        };
        Self {
            mono: [vec![0.0; hop]],
            frame: DelayLine::new(size),
            size,
            band: Band::new(framing.bins(), framing.bin_hz()),
            panning: Panning::new(framing, settings.choice()),
            is_stale: true,
            designer: TapDesigner::new(sizes, settings.choice()),
            filter,
            side: [vec![0.0; hop]],
        }
    }

    /// See [`TimeEffect::tail`](crate::effect::TimeEffect::tail).
    pub fn tail(&self) -> usize {
        match &self.filter {
            Filter::Time(_) => self.size,
            Filter::Frequency(convolver, _) => convolver.tail().max(self.size),
        }
    }

    pub fn reset(&mut self) {
        self.frame.clear();
        self.is_stale = true;
        match &mut self.filter {
            Filter::Time(fir) => fir.reset(),
            Filter::Frequency(convolver, focus) => {
                convolver.reset();
                focus.reset();
            }
        }
    }

    fn push_hop(&mut self, controls: &Controls, [left, right]: [&[f32]; 2]) {
        if controls.is_first_hop() {
            self.reset();
        }
        self.is_stale |= self.band.advance(controls);
        self.is_stale |= self.panning.advance(controls);
        vectorised!(_ => for (mono, (left, right)) in self.mono[0].iter_mut().zip(left.iter().zip(right)) {
            *mono = 0.5 * (left + right);
        });
        self.frame.push(&self.mono[0]);
    }

    /// Takes a hop whose output is not needed, and keeps the filter ready at little cost.
    pub fn skip(&mut self, controls: &Controls, input: [&[f32]; 2]) {
        self.push_hop(controls, input);
        match &mut self.filter {
            Filter::Time(fir) => fir.push(&self.mono[0]),
            Filter::Frequency(convolver, focus) => {
                convolver.push(&self.mono);
                focus.skip();
            }
        }
    }

    /// Returns the side signal for a hop, with the delay of [`Sizes`].
    pub fn process(&mut self, controls: &Controls, input: [&[f32]; 2]) -> &[f32] {
        self.push_hop(controls, input);
        let panning = self.panning.gains();
        let band = self.band.weights();
        let is_stale = std::mem::take(&mut self.is_stale);
        match &mut self.filter {
            Filter::Time(fir) => {
                if is_stale {
                    fir.set_taps(self.designer.taps(panning, band, None));
                }
                fir.process(&self.mono[0], &mut self.side[0]);
            }
            Filter::Frequency(convolver, focus) => {
                convolver.push(&self.mono);
                // Except in the low mode, the frame's middle is where this hop ends after the delay, and the new taps have faded in.
                let frame = self.frame.latest(self.size);
                if focus.update(controls, frame, convolver.spectrum(0, frame.len()), band) || is_stale {
                    convolver.set_filter(0, 0, self.designer.taps(panning, band, Some(focus.weights())));
                }
                convolver.render(&mut self.side);
            }
        }
        &self.side[0]
    }
}
