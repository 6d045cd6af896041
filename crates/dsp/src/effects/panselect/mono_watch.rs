//! Notices when suppression is removing a whole mono programme.

use crate::Report;
use crate::framing::Framing;
use crate::simd::*;
use crate::spectrum::Spectrum;

/// How long nothing but mono must sound.
const PATIENCE_SECONDS: f32 = 1.0;
/// Lossy coding leaves a difference between equal channels, but under this share of their sum (-35 dB).
const MONO_SIDE: f32 = 3e-4;
const WARNING: &str = "The sound is mono, so all of it is in the centre and suppress removes the whole band";

pub(super) struct MonoWatch {
    hop_seconds: f32,
    mono_seconds: f32,
    warned: bool,
}

impl MonoWatch {
    pub fn new(framing: &Framing) -> Self {
        Self { hop_seconds: framing.hop_seconds(), mono_seconds: 0.0, warned: false }
    }

    /// A seek does not earn a second warning.
    pub fn reset(&mut self) {
        self.mono_seconds = 0.0;
    }

    pub fn observe(&mut self, suppressing: bool, input: &[Spectrum; 2], selected: &[Spectrum]) {
        if self.warned || !suppressing {
            return self.reset();
        }
        let [mid, side, removed] = vectorised!(simd => {
            let [mut mid, mut side, mut removed] = [Lanes::splat(simd, 0.0); 3];
            for at in input[0].steps() {
                let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
                mid += (right + left).power();
                side += (right - left).power();
                removed += (selected[0].load(simd, at) + selected[1].load(simd, at)).power();
            }
            [mid.reduce_sum(), side.reduce_sum(), removed.reduce_sum()]
        });
        let is_pause = mid + side < 1e-8;
        if side < MONO_SIDE * mid && removed > 0.5 * mid {
            self.mono_seconds += self.hop_seconds;
        } else if !is_pause {
            self.reset();
        }
    }

    pub fn report(&mut self) -> Option<Report<'static>> {
        let due = !self.warned && self.mono_seconds >= PATIENCE_SECONDS;
        self.warned |= due;
        due.then_some(Report::Warning(WARNING))
    }
}
