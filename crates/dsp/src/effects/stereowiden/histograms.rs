//! The paper's pan histograms, which show how the energy is spread from left to right before and after widening.
//!
//! They are only reported to the application, once in each interval. They have no effect on the sound.

use super::published::pan;
use crate::Report;
use crate::effect::SpectralContext;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::stereo::histogram::{PanBars, PanHistogram};

/// Steps of 0.02 pan.
const BARS: PanBars = PanBars { centre: 50, per_pan: 50.0 };

/// The energy at each pan of one signal: as it is being counted, and as shares of the last whole interval.
struct Tally {
    counting: PanHistogram,
    shares: [f32; BARS.count()],
}

impl Tally {
    fn new() -> Self {
        Self { counting: PanHistogram::new(BARS), shares: [0.0; BARS.count()] }
    }

    fn add(&mut self, context: SpectralContext, spectra: &[Spectrum]) {
        vectorised!(simd => for at in spectra[0].steps() {
            let left = context.audio(simd, &spectra[0], at).power();
            let right = context.audio(simd, &spectra[1], at).power();
            for (&pan, &energy) in pan(left.sqrt(), right.sqrt()).iter().zip((left + right).iter()) {
                self.counting.add(pan, energy);
            }
        });
    }

    fn finish_interval(&mut self) {
        let total = self.counting.sums.iter().sum::<f32>() + TINY;
        self.shares.iter_mut().zip(&self.counting.sums).for_each(|(share, sum)| *share = sum / total);
        self.counting.clear();
    }
}

pub(super) struct Histograms {
    rate: u32,
    before: Tally,
    after: Tally,
    /// Frames into the interval. The overshoot carries over, so that the mean interval is exact.
    frames: usize,
    finished_frames: Option<usize>,
}

impl Histograms {
    pub fn new(framing: &Framing) -> Self {
        Self {
            rate: framing.rate,
            before: Tally::new(),
            after: Tally::new(),
            frames: 0,
            finished_frames: None,
        }
    }

    pub fn reset(&mut self) {
        self.before.counting.clear();
        self.after.counting.clear();
        (self.frames, self.finished_frames) = (0, None);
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
        let (before, after) = (&self.before.shares, &self.after.shares);
        self.finished_frames.take().map(|frames| Report::PanHistograms { before, after, frames })
    }
}
