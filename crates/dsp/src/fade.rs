//! The curves and the length of the fades that keep changes from clicking.

use crate::simd::vectorised;

/// Returns an S-curve that rises from 0 to 1 as `position` does, with no corner at either end.
#[inline]
pub fn ease(position: f32) -> f32 {
    let x = position.clamp(0.0, 1.0);
    x * x * (3.0 - 2.0 * x)
}

/// Returns the S-curve as `value` moves from `from` to `to`.
#[inline]
pub(crate) fn ease_between(value: f32, [from, to]: [f32; 2]) -> f32 {
    ease((value - from) / (to - from))
}

/// Returns the S-curve at each frame of a fade. The last value is 1.
pub(crate) fn ramp(frames: usize) -> Vec<f32> {
    (1..=frames).map(|frame| ease(frame as f32 / frames as f32)).collect()
}

/// Returns the length of the usual crossfade, 20 ms, in frames.
pub fn fade_frames(rate: u32) -> usize {
    rate as usize / 50
}

/// Mixes `old` into `new`. `ramp` gives the share of `new` in each sample.
pub(crate) fn crossfade(old: &[f32], new: &mut [f32], ramp: &[f32]) {
    vectorised!(_ => for ((new, old), share) in new.iter_mut().zip(old).zip(ramp) {
        *new = old + share * (*new - old);
    });
}
