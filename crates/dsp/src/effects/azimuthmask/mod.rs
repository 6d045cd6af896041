//! Sets the level of a region of azimuth, clarity and frequency: the "spectral masking" of the
//! [azimuth-and-clarity model](crate::azimuth).
//!
//! Both channels of a bin get the same real gain, so a mask and its complement sum to the input.

mod dynamics;

use crate::EffectInfo;
use crate::azimuth::StereoImage;
use crate::effect::{Factory, SpectralContext, SpectralEffect, SpectralInstance};
use crate::params::{Param, Scale, parameters};
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use dynamics::Dynamics;

/// Pans from -2 to 2 close a circle.
const CIRCLE: f32 = 4.0;
/// Keeps a source that lies exactly on a hard edge inside, whatever the rounding.
const MARGIN: f32 = 1e-3;
const RATIOS: [f64; 2] = [1.0, 20.0];
const ATTACKS: [f64; 2] = [1.0, 500.0];
const RELEASES: [f64; 2] = [10.0, 5000.0];

parameters! {
    band_hz: [0.0, 0.0];
    PAN_MIN: Param::float("pan-min", [-2.0, 2.0], -1.0, "Left edge of the region; beyond ±1 lies anti-phase sound")
        .label("Left edge").scale(Scale::Pan),
    PAN_MAX: Param::float("pan-max", [-2.0, 2.0], 1.0, "Right edge; below pan-min, the region runs through ±2")
        .label("Right edge").scale(Scale::Pan),
    CLARITY_MIN: Param::float("clarity-min", [0.0, 1.0], 0.0, "Least clarity in the region; 0 is diffuse sound")
        .label("Least clarity").scale(Scale::Percent).rare(),
    CLARITY_MAX: Param::float("clarity-max", [0.0, 1.0], 1.0, "Greatest clarity in the region; 1 is a point source")
        .label("Greatest clarity").scale(Scale::Percent).rare(),
    SOFTNESS: Param::float("softness", [0.0, 1.0], 0.1, "Width of the fade beyond each edge, in pan and in clarity")
        .label("Softness of the edges").scale(Scale::Percent).rare(),
    INSIDE_GAIN: Param::float("inside-gain", [0.0, 10.0], 1.0, "Linear gain of the region")
        .label("Level inside").scale(Scale::Gain),
    OUTSIDE_GAIN: Param::float("outside-gain", [0.0, 10.0], 0.0, "Linear gain of everything else")
        .label("Level outside").scale(Scale::Gain),
    COMPRESSOR_RATIO: Param::float("compressor-ratio", RATIOS, 1.0, "Divides the region's rise over the threshold; 1 is off")
        .label("Compressor ratio").rare(),
    COMPRESSOR_THRESHOLD: Param::float("compressor-threshold", [-80.0, 0.0], -30.0, "The region's level above which it is turned down").unit("dB")
        .label("Compressor threshold").rare(),
    COMPRESSOR_ATTACK: Param::float("compressor-attack", ATTACKS, 10.0, "How fast the compressor turns down").unit("ms")
        .label("Compressor attack").rare(),
    COMPRESSOR_RELEASE: Param::float("compressor-release", RELEASES, 200.0, "How fast the compressor lets go").unit("ms")
        .label("Compressor release").rare(),
    GATE_RATIO: Param::float("gate-ratio", RATIOS, 1.0, "Multiplies the region's fall under the threshold; 1 is off")
        .label("Gate ratio").rare(),
    GATE_THRESHOLD: Param::float("gate-threshold", [-100.0, 0.0], -50.0, "The region's level below which it is turned down").unit("dB")
        .label("Gate threshold").rare(),
    GATE_ATTACK: Param::float("gate-attack", ATTACKS, 5.0, "How fast the gate opens").unit("ms")
        .label("Gate attack").rare(),
    GATE_RELEASE: Param::float("gate-release", RELEASES, 150.0, "How fast the gate closes").unit("ms")
        .label("Gate release").rare(),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "azimuthmask",
    title: "Azimuth mask",
    summary: "Sets the level of a region of azimuth, clarity and frequency",
    params: PARAMS,
    applies: |settings, id| match id {
        COMPRESSOR_THRESHOLD | COMPRESSOR_ATTACK | COMPRESSOR_RELEASE => settings.get(COMPRESSOR_RATIO) > 1.0,
        GATE_THRESHOLD | GATE_ATTACK | GATE_RELEASE => settings.get(GATE_RATIO) > 1.0,
        _ => true,
    },
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory::spectral(|settings, context| {
    let framing = Framing::new(settings, context.rate);
    let mask = Mask { weights: zeros(framing.bins()), dynamics: Dynamics::new(&framing) };
    Ok(SpectralInstance::new(mask).into())
});

struct Mask {
    /// How far each bin is in the region.
    weights: Floats,
    dynamics: Dynamics,
}

/// 1 up to an edge, then an S-curve that reaches 0 at `softness` beyond it.
#[inline(always)]
fn fade<S: Simd>(beyond: Lanes<S>, softness: f32) -> Lanes<S> {
    smoothstep((beyond - MARGIN).mul_add(-1.0 / softness.max(MARGIN), 1.0))
}

impl SpectralEffect for Mask {
    fn reset(&mut self) {}

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let SpectralContext { controls, band, .. } = context;
        let [pan_min, pan_max, clarity_min, clarity_max, softness, inside, outside] =
            [PAN_MIN, PAN_MAX, CLARITY_MIN, CLARITY_MAX, SOFTNESS, INSIDE_GAIN, OUTSIDE_GAIN]
                .map(|id| controls.get(id));
        let reach = 0.5 * (pan_max - pan_min + if pan_max < pan_min { CIRCLE } else { 0.0 });
        let middle = pan_min + reach;
        let power = vectorised!(simd => {
            let mut powers = Lanes::splat(simd, 0.0);
            for at in input[0].steps() {
                let image = StereoImage::new(input[0].load(simd, at), input[1].load(simd, at));
                let (offset, clarity) = (image.pan() - middle, image.clarity());
                let distance = (offset - (offset * (1.0 / CIRCLE)).round_ties_even() * CIRCLE).abs();
                let mask = fade(distance - reach, softness)
                    * fade((clarity_min - clarity).max(clarity - clarity_max), softness)
                    * load(simd, band.weights(), at);
                store(mask, &mut self.weights, at);
                powers = mask.mul_add(image.power, powers);
            }
            powers.reduce_sum()
        });
        let inside = inside * self.dynamics.gain(controls, power);
        vectorised!(simd => for at in input[0].steps() {
            let gain = load(simd, &self.weights, at).mul_add(inside - outside, outside);
            output[0].store(at, input[0].load(simd, at) * gain);
            output[1].store(at, input[1].load(simd, at) * gain);
        });
    }
}
