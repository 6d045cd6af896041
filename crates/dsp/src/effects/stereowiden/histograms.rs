//! The paper's pan histograms, of the input and of the output.

use super::published::pan;
use crate::Report;
use crate::framing::Framing;
use crate::simd::*;
use crate::spectrum::Spectrum;

/// Odd, so that the centre has a bar of its own: steps of 0.02 pan.
const BARS: usize = 101;

pub(super) struct Histograms {
    framing: Framing,
    sums: [[f32; BARS]; 2],
    /// Frames into the interval. The overshoot carries over, so that the mean interval is exact.
    frames: usize,
    finished: [[f32; BARS]; 2],
    finished_frames: Option<usize>,
}

impl Histograms {
    pub fn new(framing: &Framing) -> Self {
        let empty = [[0.0; BARS]; 2];
        Self { framing: *framing, sums: empty, frames: 0, finished: empty, finished_frames: None }
    }

    pub fn reset(&mut self) {
        *self = Self::new(&self.framing);
    }

    pub fn add(&mut self, before: &[Spectrum], after: &[Spectrum], interval_seconds: f32) {
        for (spectra, sums) in [before, after].into_iter().zip(&mut self.sums) {
            vectorised!(simd => for at in spectra[0].steps() {
                let (left, right) = (spectra[0].load(simd, at).power(), spectra[1].load(simd, at).power());
                let bars = (pan(left.sqrt(), right.sqrt()) + 1.0).mul_add((BARS / 2) as f32, 0.5);
                for (&bar, &energy) in bars.iter().zip((left + right).iter()) {
                    sums[(bar as usize).min(BARS - 1)] += energy;
                }
            });
        }
        let interval = ((interval_seconds * self.framing.rate as f32).round() as usize).max(self.framing.hop);
        self.frames += self.framing.hop;
        if self.frames >= interval {
            for (sums, finished) in self.sums.iter_mut().zip(&mut self.finished) {
                let total = sums.iter().sum::<f32>() + TINY;
                *finished = std::mem::replace(sums, [0.0; BARS]).map(|sum| sum / total);
            }
            self.frames %= interval;
            self.finished_frames = Some(interval);
        }
    }

    pub fn report(&mut self) -> Option<Report<'_>> {
        let [before, after] = &self.finished;
        self.finished_frames.take().map(|frames| Report::PanHistograms { before, after, frames })
    }
}
