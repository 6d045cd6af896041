//! Warns when suppression is removing a whole mono programme.
//!
//! In mono everything is in the centre, so removing the centre silences the whole band, which a user could take for
//! a fault. The warning is given once, after most of a mono input has been removed for a second.

use crate::Report;
use crate::row::effect::Frame;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::stereo::mono::MonoDetector;

/// How long nothing but mono must sound.
const HOLD_SECONDS: f32 = 1.0;
const WARNING: &str = "The sound is mono, so all of it is in the centre and suppress removes the whole band";

pub(super) struct MonoWatch {
    detector: MonoDetector,
    is_watching: bool,
    mono_seconds: f32,
    warned: bool,
}

impl MonoWatch {
    pub fn new(framing: &Framing) -> Self {
        Self {
            detector: MonoDetector::new(framing.rate),
            is_watching: false,
            mono_seconds: 0.0,
            warned: false,
        }
    }

    /// Remembers that the warning was given, so that a seek does not repeat it.
    pub fn reset(&mut self) {
        self.detector.reset();
        self.mono_seconds = 0.0;
    }

    pub fn listen(&mut self, may_remove_all: bool, input: &[Vec<f32>]) {
        self.is_watching = may_remove_all && !self.warned;
        if self.is_watching { self.detector.push([&input[0], &input[1]]) } else { self.reset() }
    }

    /// Counts the time for which most of a mono programme has been selected.
    pub fn observe(&mut self, frame: Frame, selected: &[Spectrum]) {
        if !self.is_watching || !self.detector.is_mono() {
            self.mono_seconds = 0.0;
            return;
        }
        let [whole, removed] = [frame.signal, selected].map(|pair| {
            vectorised!(simd => {
                let mut sum = Lanes::splat(simd, 0.0);
                for at in pair[0].steps() {
                    sum += (frame.sound_of(simd, &pair[0], at) + frame.sound_of(simd, &pair[1], at)).power();
                }
                sum.reduce_sum()
            })
        });
        let is_pause = whole < 1e-8;
        if removed > 0.5 * whole {
            self.mono_seconds += frame.seconds;
        } else if !is_pause {
            self.mono_seconds = 0.0;
        }
    }

    pub fn report(&mut self) -> Option<Report<'static>> {
        let due = !self.warned && self.mono_seconds >= HOLD_SECONDS;
        self.warned |= due;
        due.then_some(Report::Warning(WARNING))
    }
}
