//! Sets the level of a region of azimuth, clarity and frequency: the "spectral masking" of the
//! [azimuth-and-clarity model](crate::azimuth).
//!
//! Both channels of a bin get the same real gain, so a mask and its complement sum to the input.

mod dynamics;
mod params;

pub use params::*;

use crate::effect::{Factory, SpectralContext, SpectralEffect, SpectralInstance};
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::stereo::azimuth::StereoImage;
use dynamics::Dynamics;

/// Pan is periodic: -2 and 2 are the same anti-phase position.
const PAN_PERIOD: f32 = 4.0;
/// This margin keeps a source that lies exactly on a hard edge inside, whatever the rounding.
const MARGIN: f32 = 1e-3;

pub(crate) static FACTORY: Factory = Factory::spectral(|settings, context| {
    let framing = Framing::new(settings, context.rate);
    let mask = AzimuthMask { weights: zeros(framing.bins()), dynamics: Dynamics::new(&framing) };
    Ok(SpectralInstance::new(mask).into())
});

struct AzimuthMask {
    /// The mask: how much each bin belongs to the region, from 0 to 1.
    weights: Floats,
    dynamics: Dynamics,
}

/// Returns 1 up to an edge, and then an S-curve that reaches 0 at `softness` beyond it.
#[inline(always)]
fn fade<S: Simd>(beyond: Lanes<S>, softness: f32) -> Lanes<S> {
    smoothstep((beyond - MARGIN).mul_add(-1.0 / softness.max(MARGIN), 1.0))
}

impl SpectralEffect for AzimuthMask {
    fn reset(&mut self) {}

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let SpectralContext { controls, band, .. } = context;
        let pan_min = controls.get(PAN_MIN);
        let pan_max = controls.get(PAN_MAX);
        let clarity_min = controls.get(CLARITY_MIN);
        let clarity_max = controls.get(CLARITY_MAX);
        let softness = controls.get(SOFTNESS);
        let half_width = 0.5 * (pan_max - pan_min + if pan_max < pan_min { PAN_PERIOD } else { 0.0 });
        let middle = pan_min + half_width;
        let power = vectorised!(simd => {
            let mut powers = Lanes::splat(simd, 0.0);
            for at in input[0].steps() {
                let image = StereoImage::new(input[0].load(simd, at), input[1].load(simd, at));
                let offset = image.pan() - middle;
                let clarity = image.clarity();
                let distance = (offset - (offset * (1.0 / PAN_PERIOD)).round_ties_even() * PAN_PERIOD).abs();
                let mask = fade(distance - half_width, softness)
                    * fade((clarity_min - clarity).max(clarity - clarity_max), softness)
                    * load(simd, band.weights(), at);
                store(mask, &mut self.weights, at);
                powers = mask.mul_add(image.power, powers);
            }
            powers.reduce_sum()
        });
        let inside = controls.get(INSIDE_GAIN) * self.dynamics.gain(controls, power);
        let outside = controls.get(OUTSIDE_GAIN);
        vectorised!(simd => for at in input[0].steps() {
            let gain = load(simd, &self.weights, at).mul_add(inside - outside, outside);
            output[0].store(at, input[0].load(simd, at) * gain);
            output[1].store(at, input[1].load(simd, at) * gain);
        });
    }
}
