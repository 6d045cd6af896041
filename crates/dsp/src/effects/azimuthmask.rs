//! Sets the level of a region of azimuth, clarity and frequency: the "spectral masking" of the
//! [azimuth-and-clarity model](crate::azimuth).
//!
//! Both channels of a bin get the same real gain, so a mask and its complement sum to the input.

use crate::azimuth::Image;
use crate::params::controls::Controls;
use crate::params::{Param, parameters};
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::{SpectralEffect, Stft};
use crate::{EffectInfo, Outputs};

/// Pans from -2 to 2 close a circle.
const CIRCLE: f32 = 4.0;
/// Keeps a source that lies exactly on a hard edge inside, whatever the rounding.
const MARGIN: f32 = 1e-3;

parameters! {
    band_hz: [0.0, 0.0];
    PAN_MIN: Param::float("pan-min", [-2.0, 2.0], -1.0, "Left edge of the region; beyond ±1 lies anti-phase sound"),
    PAN_MAX: Param::float("pan-max", [-2.0, 2.0], 1.0, "Right edge; below pan-min, the region runs through ±2"),
    CLARITY_MIN: Param::float("clarity-min", [0.0, 1.0], 0.0, "Least clarity in the region; 0 is diffuse sound"),
    CLARITY_MAX: Param::float("clarity-max", [0.0, 1.0], 1.0, "Greatest clarity in the region; 1 is a point source"),
    SOFTNESS: Param::float("softness", [0.0, 1.0], 0.1, "Width of the fade beyond each edge, in pan and in clarity"),
    INSIDE_GAIN: Param::float("inside-gain", [0.0, 10.0], 1.0, "Linear gain of the region"),
    OUTSIDE_GAIN: Param::float("outside-gain", [0.0, 10.0], 0.0, "Linear gain of everything else"),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "azimuthmask",
    title: "Azimuth mask",
    summary: "Sets the level of a region of azimuth, clarity and frequency",
    params: PARAMS,
    aliases: &[],
    inputs: 2..=8,
    outputs: Outputs::FrontPair,
    check: |_| Ok(()),
    build: |settings, format| Ok(Box::new(Stft::new(Framing::new(settings, format.rate), 2, Mask))),
};

struct Mask;

/// 1 up to an edge, then an S-curve that reaches 0 at `softness` beyond it.
#[inline(always)]
fn fade<S: Simd>(beyond: Lanes<S>, softness: f32) -> Lanes<S> {
    s_curve((beyond - MARGIN).mul_add(-1.0 / softness.max(MARGIN), 1.0))
}

impl SpectralEffect for Mask {
    fn reset(&mut self) {}

    fn process(&mut self, controls: &Controls, band: &Band, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let [pan_min, pan_max, clarity_min, clarity_max, softness, inside, outside] =
            [PAN_MIN, PAN_MAX, CLARITY_MIN, CLARITY_MAX, SOFTNESS, INSIDE_GAIN, OUTSIDE_GAIN]
                .map(|id| controls.get(id));
        let reach = 0.5 * (pan_max - pan_min + if pan_max < pan_min { CIRCLE } else { 0.0 });
        let middle = pan_min + reach;
        vectorised!(simd => for at in input[0].steps() {
            let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
            let image = Image::of(left, right);
            let (offset, clarity) = (image.pan() - middle, image.clarity());
            let distance = (offset - (offset * (1.0 / CIRCLE)).round_ties_even() * CIRCLE).abs();
            let mask = fade(distance - reach, softness)
                * fade((clarity_min - clarity).max(clarity - clarity_max), softness)
                * load(simd, band.weights(), at);
            let gain = mask.mul_add(inside - outside, outside);
            output[0].store(at, left * gain);
            output[1].store(at, right * gain);
        });
    }
}
