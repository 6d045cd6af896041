//! The paper's pan histograms, which show how the energy is spread from left to right before and after widening.
//!
//! They are only reported to the application, once in each interval. They have no effect on the sound.

use super::published::pan;
use crate::effect::{Report, SpectralContext};
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::stereo::histogram::{PanBars, PanHistogram};

/// The bars are 0.02 apart in pan.
const BARS: PanBars = PanBars { centre: 50, per_pan: 50.0 };

/// The energy of one signal at each pan.
struct EnergyHistogram {
    current: PanHistogram,
    /// Each bar's share of the energy in the last complete interval.
    shares: [f32; BARS.count()],
}

impl EnergyHistogram {
    fn new() -> Self {
        Self { current: PanHistogram::new(BARS), shares: [0.0; BARS.count()] }
    }

    fn add(&mut self, context: SpectralContext, spectra: &[Spectrum]) {
        vectorised!(simd => for at in spectra[0].steps() {
            let left = context.audio(simd, &spectra[0], at).power();
            let right = context.audio(simd, &spectra[1], at).power();
            for (&pan, &energy) in pan(left.sqrt(), right.sqrt()).iter().zip((left + right).iter()) {
                self.current.add(pan, energy);
            }
        });
    }

    fn finish_interval(&mut self) {
        let total = self.current.sums.iter().sum::<f32>() + TINY;
        for (share, sum) in self.shares.iter_mut().zip(&self.current.sums) {
            *share = sum / total;
        }
        self.current.clear();
    }
}

pub(super) struct Histograms {
    rate: u32,
    before: EnergyHistogram,
    after: EnergyHistogram,
    /// The position in the interval. The overshoot carries over, so that the mean interval is exact.
    frames: usize,
    /// The length of an interval that is complete and not yet reported.
    finished_frames: Option<usize>,
}

impl Histograms {
    pub fn new(framing: &Framing) -> Self {
        Self {
            rate: framing.rate,
            before: EnergyHistogram::new(),
            after: EnergyHistogram::new(),
            frames: 0,
            finished_frames: None,
        }
    }

    pub fn reset(&mut self) {
        self.before.current.clear();
        self.after.current.clear();
        self.frames = 0;
        self.finished_frames = None;
    }

    pub fn add(
        &mut self,
        context: SpectralContext,
        input: &[Spectrum; 2],
        output: &[Spectrum],
        interval_seconds: f32,
    ) {
        self.before.add(context, input);
        self.after.add(context, output);
        let [elapsed, interval] =
            [context.seconds, interval_seconds].map(|seconds| (seconds * self.rate as f32).round() as usize);
        let interval = interval.max(elapsed);
        self.frames += elapsed;
        if self.frames >= interval {
            self.before.finish_interval();
            self.after.finish_interval();
            self.frames %= interval;
            self.finished_frames = Some(interval);
        }
    }

    pub fn report(&mut self) -> Option<Report<'_>> {
        let before = &self.before.shares;
        let after = &self.after.shares;
        self.finished_frames.take().map(|frames| Report::PanHistograms { before, after, frames })
    }
}
