//! The all-pass filter that makes the side signal in the causal method.
//!
//! Adding a delayed copy to one channel and subtracting it from the other makes two opposite comb filters. The ear hears no
//! colour if it cannot resolve their teeth, and no echo if the delay is short. So each frequency is delayed just enough to
//! put more than one tooth into the auditory filter there. The delays vary at random, so that an impulse becomes a burst of
//! noise and not a chirp. Kermit-Canfield and Abel (DAFx-16) decorrelate signals with such filters.

use std::f32::consts::TAU;

use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

/// The number of random values that cover all audible frequencies, one for each auditory filter.
pub(super) const NOISE_VALUES: usize = 64;
const TEETH_PER_ERB: f32 = 1.5;
/// A delay under a millisecond would be heard as a direction. The longer the delay, the finer the focus can be.
const MIN_SECONDS: f32 = 0.002;
/// The filter is half a frame long, and must also hold the ringing of the band's edges and of the focus.
const MAX_FRAME_SHARE: f32 = 0.3;
/// The deviation of the delays, as a share of their mean.
const SCATTER: f32 = 0.25;

/// Returns the equivalent rectangular bandwidth (ERB) of the auditory filter, after Glasberg and Moore (1990).
fn erb_hz(hz: f32) -> f32 {
    24.7 + 0.108 * hz
}

/// Writes the frequency response. `noise` is Gaussian, with a deviation of 1.
pub(super) fn design(noise: &[f32], framing: &Framing, response: &mut Spectrum) {
    let bin_hz = framing.bin_hz();
    let max_seconds = MAX_FRAME_SHARE / bin_hz;
    let mut erbs = 0.0;
    let mut turns = noise[0];
    for bin in 0..framing.bins() {
        let (im, re) = (-TAU * turns).sin_cos();
        response.set(bin, re, im);
        let erb = erb_hz(bin as f32 * bin_hz);
        erbs += bin_hz / erb;
        let scatter = 1.0 + SCATTER * noise[erbs as usize % NOISE_VALUES].clamp(-2.0, 2.0);
        turns = (turns + bin_hz * scatter * (TEETH_PER_ERB / erb).max(MIN_SECONDS).min(max_seconds)).fract();
    }
}
