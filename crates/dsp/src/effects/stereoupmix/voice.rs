//! Finds the part of a voice that belongs in the centre loudspeaker.

use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::spectrum::{Spectrum, load_pair};
use crate::voice::VoiceGains;

const AVERAGING_SECONDS: f32 = 0.1;

#[derive(Default)]
pub(super) struct CentredVoice {
    /// The running means of |M|² and of Re(M·conj S), over all of the voice's bins.
    mid_power: f32,
    cross: f32,
    /// It is 1 for a voice in the centre, and 0 for a hard-panned voice, which stays where it is.
    centredness: f32,
}

impl CentredVoice {
    pub fn update_position(&mut self, gains: &VoiceGains, input: &[Spectrum; 2], seconds: f32) {
        let step = smoothing(seconds, AVERAGING_SECONDS);
        let [mid_power, cross] = vectorised!(simd => {
            let mut mid_power = Lanes::splat(simd, 0.0);
            let mut cross = Lanes::splat(simd, 0.0);
            for at in input[0].steps() {
                let [left, right] = load_pair(simd, input, at);
                // Both channels get the same gain, so that it cannot move the voice.
                let share = gains.share(simd, at);
                let mid = (left + right) * share;
                let side = (right - left) * share;
                mid_power += mid.power();
                cross += mid.dot(side);
            }
            [mid_power.reduce_sum(), cross.reduce_sum()]
        });
        self.mid_power += step * (mid_power + TINY - self.mid_power);
        self.cross += step * (cross + TINY * TINY.sqrt() - self.cross);
        self.centredness = 1.0 - (self.cross / self.mid_power).abs().clamp(1e-6, 1.0).powi(2);
    }

    /// Returns the share of the mid signal that goes to the centre, and the centre's signal.
    #[inline(always)]
    pub fn centre<S: Simd>(
        &self,
        simd: S,
        gains: &VoiceGains,
        at: usize,
        mid: Bins<S>,
        side: Bins<S>,
    ) -> (Lanes<S>, Bins<S>) {
        (gains.share(simd, at) * self.centredness, gains.apply(simd, at, mid, side).0 * self.centredness)
    }
}
