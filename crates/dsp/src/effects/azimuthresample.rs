//! Rotates the image, renders virtual listening points and corrects phase: the "azimuth resampling"
//! of the [azimuth-and-clarity model](crate::azimuth).
//!
//! The paper gives a point at β the magnitude Mag(β) and the phase of L, R, M or S, whichever is
//! nearest. The projection L·cos(β+π/4) + R·sin(β+π/4) has that magnitude, and passes through those
//! phases without a jump.

use std::f32::consts::{FRAC_PI_4, PI, TAU};

use crate::effect::{Factory, SpectralContext, SpectralEffect, SpectralInstance};
use crate::error::Error;
use crate::layout::Layout;
use crate::params::{Change, EffectInfo, Kind, Outputs, Param, Scale, Settings, parameters};
use crate::simd::*;
use crate::spectral::spectrum::{Spectrum, load_pair};
use crate::stereo::pan;

const MAX_POINTS: usize = 8;
/// The right channel's weight in the common phase. At 1 it would vanish for L = -R, the very case to repair.
const RIGHT_WEIGHT: f32 = 0.25;
/// Phase differences are wrapped to start here, so that rounding cannot rotate anti-phase bins in opposite directions.
const MIN_ROTATION_RADIANS: f32 = -0.875 * PI;

parameters! {
    band_hz: [0.0, 0.0];
    POINTS: Param::new("points", Kind::Text { default: "-1,1" }, 0.0, "Pan of each output channel: 1 to 8, with commas")
        .change(Change::Structural)
        .label("Listening points").rare(),
    ROTATION: Param::float("rotation", [-2.0, 2.0], 0.0, "Added to the pan of every source")
        .label("Rotation").scale(Scale::Pan),
    PHASE_CORRECTION: Param::float("phase-correction", [0.0, 1.0], 0.0, "How far the phases of the channels are aligned")
        .label("Phase correction").scale(Scale::Percent),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "azimuthresample",
    title: "Azimuth resampler",
    summary: "Rotates the image, renders virtual listening points and corrects phase",
    params: PARAMS,
    inputs: 2..=2,
    outputs: Outputs::Layouts(layouts),
    check: |settings| points(settings).map(drop),
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory::spectral(|settings, context| {
    let outputs = context.output.channels;
    // A single point is repeated if the plan asks for two outputs.
    let points = points(settings)?.into_iter().cycle().take(outputs);
    let resampler = Resampler { points: points.map(pan::gains_f32).collect() };
    Ok(SpectralInstance { outputs, ..SpectralInstance::new(resampler) }.into())
});

/// Parses the `points` parameter.
fn points(settings: &Settings) -> Result<Vec<f64>, Error> {
    let text = settings.text(POINTS);
    let point = |word: &str| word.trim().parse().ok().filter(|pan: &f64| pan.abs() <= 2.0);
    let points: Option<Vec<f64>> = text.split(',').map(point).collect();
    points.filter(|points| points.len() <= MAX_POINTS).ok_or_else(|| Error::Value {
        setting: PARAMS[POINTS.0].name,
        value: text.to_owned(),
        expected: format!("1 to {MAX_POINTS} pans from -2 to 2, separated by commas"),
    })
}

/// Returns the output layout. Malformed points count as stereo, so that a host reaches the error that names them.
fn layouts(settings: &Settings) -> Vec<Layout> {
    match points(settings).map(|points| points.len()) {
        Ok(2) | Err(_) => vec![Layout::STEREO],
        Ok(channels) => vec![Layout { channels, mask: 0 }],
    }
}

struct Resampler {
    /// Each output's gains for the left and the right channel.
    points: Vec<[f32; 2]>,
}

/// Rotates `bins` toward the phase of `target` by the share `amount` of the difference, and keeps their magnitude.
#[inline(always)]
fn rotate_toward<S: Simd>(bins: Bins<S>, target: Bins<S>, amount: Lanes<S>) -> Bins<S> {
    let product = target.times_conjugate(bins);
    let difference = atan2(product.im, product.re);
    let difference = difference.simd_lt(MIN_ROTATION_RADIANS).select(difference + TAU, difference);
    // `sin_cos` covers only ±π/2, so a quarter of the rotation is applied four times.
    let (im, re) = sin_cos(difference * amount * 0.25);
    let half = Bins { re, im } * Bins { re, im };
    bins * half * half
}

impl SpectralEffect for Resampler {
    fn reset(&mut self) {}

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let SpectralContext { controls, band, .. } = context;
        let angle = controls.get(ROTATION) * FRAC_PI_4;
        let correction = controls.get(PHASE_CORRECTION);
        vectorised!(simd => for at in input[0].steps() {
            let weight = load(simd, band.weights(), at);
            let [mut left, mut right] = load_pair(simd, input, at);
            if correction > 0.0 {
                let common = left + right * RIGHT_WEIGHT;
                left = rotate_toward(left, common, weight * correction);
                right = rotate_toward(right, common, weight * correction);
            }
            let (sine, cosine) = sin_cos(weight * angle);
            let rotated_left = left * cosine - right * sine;
            let rotated_right = left * sine + right * cosine;
            for (spectrum, gains) in output.iter_mut().zip(&self.points) {
                spectrum.store(at, rotated_left * gains[0] + rotated_right * gains[1]);
            }
        });
    }
}
