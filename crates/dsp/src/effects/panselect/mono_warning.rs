//! Warns when suppression is removing a whole mono programme.
//!
//! In mono everything is in the centre, so removing the centre silences the whole band, which a user could take for
//! a fault. The warning is given once, after most of a mono input has been removed for a second.

use crate::effect::{Report, SpectralContext};
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::stereo::mono::MonoDetector;

/// The time for which mono sound must be removed before the warning is given.
const HOLD_SECONDS: f32 = 1.0;
const WARNING: &str = "The sound is mono, so all of it is in the centre and suppress removes the whole band";

pub(super) struct MonoWarning {
    detector: MonoDetector,
    mono_seconds: f32,
    has_warned: bool,
}

impl MonoWarning {
    pub fn new(framing: &Framing) -> Self {
        Self { detector: MonoDetector::new(framing.rate), mono_seconds: 0.0, has_warned: false }
    }

    /// Keeps the record that the warning was given, so that a seek does not repeat it.
    pub fn reset(&mut self) {
        self.detector.reset();
        self.mono_seconds = 0.0;
    }

    /// Counts the time for which most of a mono programme has been selected.
    pub fn observe(&mut self, context: SpectralContext, selected: &[Spectrum]) {
        if self.has_warned {
            return;
        }
        let [left, right] = context.analysis;
        let [mid, side] = vectorised!(simd => {
            let mut mid = Lanes::splat(simd, 0.0);
            let mut side = Lanes::splat(simd, 0.0);
            for at in left.steps() {
                mid += (left.load(simd, at) + right.load(simd, at)).power();
                side += (left.load(simd, at) - right.load(simd, at)).power();
            }
            [mid.reduce_sum(), side.reduce_sum()]
        });
        self.detector.push_powers(mid / 4.0, side / 4.0, context.seconds);
        if !self.detector.is_mono() {
            self.mono_seconds = 0.0;
            return;
        }
        let removed = vectorised!(simd => {
            let mut sum = Lanes::splat(simd, 0.0);
            for at in left.steps() {
                sum += (context.audio(simd, &selected[0], at) + context.audio(simd, &selected[1], at)).power();
            }
            sum.reduce_sum()
        });
        let is_pause = mid < 1e-8;
        if removed > 0.5 * mid {
            self.mono_seconds += context.seconds;
        } else if !is_pause {
            self.mono_seconds = 0.0;
        }
    }

    pub fn report(&mut self) -> Option<Report<'static>> {
        let is_due = !self.has_warned && self.mono_seconds >= HOLD_SECONDS;
        self.has_warned |= is_due;
        is_due.then_some(Report::Warning(WARNING))
    }
}
