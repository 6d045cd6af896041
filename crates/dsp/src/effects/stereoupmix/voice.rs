//! Finds what of a voice belongs in the centre loudspeaker.

use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::spectrum::Spectrum;
use crate::voice::VoiceGains;

const AVERAGING_SECONDS: f32 = 0.1;

#[derive(Default)]
pub(super) struct CentredVoice {
    /// Running means, over all of the voice's bins, of |M|² and of Re(M·conj S).
    mid_power: f32,
    cross: f32,
    /// 1 for a voice in the centre, and 0 for one on a single side, which stays where it is.
    centredness: f32,
}

impl CentredVoice {
    pub fn update_position(&mut self, gains: &VoiceGains, input: &[Spectrum; 2], seconds: f32) {
        let step = smoothing(seconds, AVERAGING_SECONDS);
        let [mid_power, cross] = vectorised!(simd => {
            let [mut mid_power, mut cross] = [Lanes::splat(simd, 0.0); 2];
            for at in input[0].steps() {
                let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
                // One gain for both, so that it cannot move the voice.
                let share = gains.share(simd, at);
                let (mid, side) = ((left + right) * share, (right - left) * share);
                (mid_power, cross) = (mid_power + mid.power(), cross + mid.dot(side));
            }
            [mid_power.reduce_sum(), cross.reduce_sum()]
        });
        self.mid_power += step * (mid_power + TINY - self.mid_power);
        self.cross += step * (cross + TINY * TINY.sqrt() - self.cross);
        self.centredness = 1.0 - (self.cross / self.mid_power).abs().clamp(1e-6, 1.0).powi(2);
    }

    /// The share of the mid that goes to the centre, and what that makes of the mid.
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
