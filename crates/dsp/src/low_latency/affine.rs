//! Detects when the second output's gains follow from the first one's, which saves designing a filter.
//!
//! That is so whenever an effect extracts one signal and adds it to both outputs, as `panselect` does.

use crate::simd::*;
use crate::spectral::spectrum::Spectrum;

/// The largest error of a gain, which is 100 dB under unity.
const TOLERANCE: f32 = 1e-5;
/// A larger scale would magnify the rounding errors of the first filter.
const MAX_SCALE: f32 = 8.0;
/// The scale is fitted on one vector in this many, and then checked on all.
const FIT_STRIDE: usize = 8;

/// In every bin, the second output's gains are the first one's times `scale`, plus `offset`.
#[derive(Clone, Copy)]
pub(super) struct Affine {
    pub scale: f32,
    /// The offsets of the gain from the left and of the gain from the right.
    pub offset: [f32; 2],
}

impl Affine {
    /// Returns the relation between two outputs' gains, if there is one.
    pub fn between([first, second]: &[Spectrum; 2]) -> Option<Self> {
        vectorised!(simd => {
            let [mut product, mut power] = [Lanes::splat(simd, 0.0); 2];
            for at in first.steps().step_by(FIT_STRIDE) {
                product += relative(simd, first, at).dot(relative(simd, second, at));
                power += relative(simd, first, at).power();
            }
            let scale = product.reduce_sum() / (power.reduce_sum() + TINY);
            let mut holds = scale.abs() < MAX_SCALE;
            for at in first.steps() {
                let error = relative(simd, second, at) - relative(simd, first, at) * scale;
                if error.power().simd_gt(TOLERANCE * TOLERANCE).any_true() {
                    holds = false;
                    break;
                }
            }
            let offset = [second.re[0] - scale * first.re[0], second.im[0] - scale * first.im[0]];
            holds.then_some(Self { scale, offset })
        })
    }
}

/// Loads gains relative to those of bin 0, which removes the offset.
#[inline(always)]
fn relative<S: Simd>(simd: S, gains: &Spectrum, at: usize) -> Bins<S> {
    let bins = gains.load(simd, at);
    Bins { re: bins.re - gains.re[0], im: bins.im - gains.im[0] }
}
