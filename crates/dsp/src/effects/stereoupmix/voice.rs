//! Finds what of a voice belongs in the centre loudspeaker.

use std::f32::consts::FRAC_1_SQRT_2;

use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::voice::{Target, VoiceDetector};

const AVERAGING_SECONDS: f32 = 0.1;

pub(super) struct CentredVoice {
    detector: VoiceDetector,
    /// Running means, over all of the voice's bins, of |M|² and of Re(M·conj S).
    mid_power: f32,
    cross: f32,
    /// 1 for a voice in the centre, and 0 for one on a single side, which stays where it is.
    centredness: f32,
}

impl CentredVoice {
    pub fn new(framing: &Framing) -> Self {
        Self { detector: VoiceDetector::new(framing), mid_power: 0.0, cross: 0.0, centredness: 1.0 }
    }

    pub fn reset(&mut self) {
        self.detector.reset();
        (self.mid_power, self.cross) = (0.0, 0.0);
    }

    pub fn listen(&mut self, input: &[Vec<f32>]) {
        self.detector.listen(&input[0], &input[1], [FRAC_1_SQRT_2; 2], Target::Voice);
    }

    pub fn has_news(&self) -> bool {
        self.detector.has_news()
    }

    pub fn update_position(&mut self, input: &[Spectrum; 2], seconds: f32) {
        let step = smoothing(seconds, AVERAGING_SECONDS);
        let [mid_power, cross] = vectorised!(simd => {
            let [mut mid_power, mut cross] = [Lanes::splat(simd, 0.0); 2];
            for at in input[0].steps() {
                let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
                // One gain for both, so that it cannot move the voice.
                let share = self.detector.gains().share(simd, at);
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
    pub fn centre<S: Simd>(&self, simd: S, at: usize, mid: Bins<S>, side: Bins<S>) -> (Lanes<S>, Bins<S>) {
        let gains = self.detector.gains();
        (gains.share(simd, at) * self.centredness, gains.apply(simd, at, mid, side).0 * self.centredness)
    }
}
