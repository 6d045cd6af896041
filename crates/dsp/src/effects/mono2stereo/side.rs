//! Makes the side signal. The gains of the bins become a linear-phase FIR, which filters the mono signal.
//!
//! Multiplying windowed frames by the gains, as equation 10 has it, would wrap the filter around
//! each frame: that adds spurious tones and undoes much of the decorrelation.

use super::fir::Fir;
use super::focus::Focus;
use super::panning::Panning;
use super::params::Domain;
use crate::delay_line::DelayLine;
use crate::fade::ease;
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::convolver::{Convolver, ConvolverSizes};
use crate::spectral::fft::SingleFft;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

#[expect(clippy::large_enum_variant, reason = "there is only one")]
enum Filter {
    Time(Fir),
    Frequency(Convolver, Focus),
}

pub struct SideFilter {
    mono: [Vec<f32>; 1],
    frame: DelayLine,
    band: Band,
    panning: Panning,
    /// Whether the gains have changed since the taps were designed.
    is_stale: bool,
    designer: TapDesigner,
    filter: Filter,
    side: [Vec<f32>; 1],
}

impl SideFilter {
    pub(super) fn new(framing: &Framing, domain: Domain) -> Self {
        let Framing { size, hop, .. } = *framing;
        let filter = if domain == Domain::Time {
            Filter::Time(Fir::new(size, hop))
        } else {
            let sizes = ConvolverSizes { inputs: 1, outputs: 1, hop, taps: size, fade: hop };
            Filter::Frequency(Convolver::new(sizes), Focus::new(framing))
        };
        Self {
            mono: [vec![0.0; hop]],
            frame: DelayLine::new(size),
            band: Band::new(framing.bins(), framing.bin_hz()),
            panning: Panning::new(framing.bins()),
            is_stale: true,
            designer: TapDesigner::new(framing),
            filter,
            side: [vec![0.0; hop]],
        }
    }

    /// See [`TimeEffect::tail`](crate::effect::TimeEffect::tail).
    pub fn tail(&self) -> usize {
        match &self.filter {
            Filter::Time(_) => self.designer.taps.len(),
            Filter::Frequency(convolver, _) => convolver.tail(),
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

    /// Returns the side signal for a hop, delayed by half the filter's length.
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
                // The frame's middle is where this hop ends after the delay, and the new taps have faded in.
                let frame = self.frame.latest(self.designer.taps.len());
                if focus.update(controls, frame, convolver.spectrum(0, frame.len()), band) || is_stale {
                    convolver.set_filter(0, 0, self.designer.taps(panning, band, Some(focus.weights())));
                }
                convolver.render(&mut self.side);
            }
        }
        &self.side[0]
    }
}

/// Turns the gains of the bins into taps (equation 8).
struct TapDesigner {
    gains: Spectrum,
    fft: SingleFft,
    taper: Vec<f32>,
    taps: Vec<f32>,
}

impl TapDesigner {
    /// The outer eighths of the taps are tapered, or the cut would leak sound from outside the band
    /// into the sides. The others make up for the lost energy, which keeps the paper's correlation.
    fn new(framing: &Framing) -> Self {
        let size = framing.size;
        let shape = || (0..size).map(|tap| ease(8.0 * tap.min(size - tap) as f32 / size as f32));
        let energy: f64 = shape().map(|weight| f64::from(weight).powi(2)).sum();
        let scale = (energy * size as f64).sqrt().recip() as f32;
        Self {
            gains: Spectrum::new(framing.bins()),
            fft: SingleFft::new(size),
            taper: shape().map(|weight| weight * scale).collect(),
            taps: vec![0.0; size],
        }
    }

    /// Applies equations 7 and 14. The latter is misprinted: Ĥ = H·(1 - H_CF) + H_CF/2, so Ĝ = G·(1 - H_CF).
    fn taps(&mut self, panning: &[f32], band: &[f32], focus: Option<&[f32]>) -> &[f32] {
        vectorised!(simd => for at in self.gains.steps() {
            let mut gain = load(simd, panning, at) * load(simd, band, at);
            if let Some(focus) = focus {
                gain *= 1.0 - load(simd, focus, at);
            }
            store(gain, &mut self.gains.re, at);
        });
        self.fft.inverse(&self.gains);
        // Real gains give a response around time zero. Swapping its halves delays it by N/2.
        let (after, before) = self.fft.samples.split_at(self.taps.len() / 2);
        let halves =
            self.taps.chunks_mut(after.len()).zip(self.taper.chunks(after.len())).zip([before, after]);
        vectorised!(_ => for ((taps, taper), response) in halves {
            for ((tap, weight), sample) in taps.iter_mut().zip(taper).zip(response) {
                *tap = sample * weight;
            }
        });
        &self.taps
    }
}
