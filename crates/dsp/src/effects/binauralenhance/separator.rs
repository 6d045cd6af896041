//! Splits each stereo frame into six sources, a harmonic and a percussive one in each layer, and applies their gains.
//!
//! The four side sources come out as mono signals for the renderer to place. The centre, and all sound outside the
//! band, stay a stereo pair. The input lags the analysis by the look-ahead, so that later frames can inform its split.

use super::hpss::Hpss;
use super::layers::{Edge, Layers, shares};
use super::params::{
    CENTER_GAIN, CENTER_WIDTH, HARMONIC_ANGLE, HARMONIC_GAIN, LEFT_GAIN, Output, PERCUSSIVE_ANGLE,
    PERCUSSIVE_GAIN, RIGHT_GAIN,
};
use super::sides::{Sides, Split, split};
use crate::effect::{Needs, SpectralContext, SpectralEffect};
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::{Spectrum, load_pair};

/// The index of the centre layer.
const CENTER: usize = 1;

/// The results for each bin of a frame, which are kept until its input arrives.
#[derive(Clone)]
struct FrameAnalysis {
    /// The result of [`Layers::locate`].
    sides: Floats,
    /// The result of [`Sides::locate`].
    ratios: Floats,
}

pub(super) struct Separator {
    layers: Layers,
    sides: Sides,
    /// The separations of the left, the centre and the right layer.
    hpss: [Hpss; 3],
    /// Whether each layer is separated, which is needed only if its two sources differ in their gain or their direction.
    is_split: [bool; 3],
    /// The analyses of the frames within the look-ahead, oldest first.
    analyses: Vec<FrameAnalysis>,
    /// The share of the side layers that goes to the renderer. It fades to 0 for `output=stereo`.
    rendered_share: f32,
}

pub(super) fn has_unequal_gains(controls: &Controls) -> bool {
    controls.get(HARMONIC_GAIN) != controls.get(PERCUSSIVE_GAIN)
}

impl Separator {
    pub fn new(framing: &Framing, look_ahead: usize) -> Self {
        let frame = FrameAnalysis { sides: zeros(framing.bins()), ratios: zeros(framing.bins()) };
        Self {
            layers: Layers::new(framing),
            sides: Sides::new(framing),
            hpss: [(); 3].map(|()| Hpss::new(framing, look_ahead)),
            is_split: [false; 3],
            analyses: vec![frame; look_ahead + 1],
            rendered_share: 0.0,
        }
    }

    fn add_frame(&mut self, center_width: f32, input: &[Spectrum; 2], seconds: f32) {
        self.analyses.rotate_left(1);
        let Some(frame) = self.analyses.last_mut() else { return };
        self.sides.locate(input, seconds, &mut frame.ratios);
        self.layers.locate(center_width, input, seconds, &mut frame.sides);
        for (layer, hpss) in self.hpss.iter_mut().enumerate() {
            if !self.is_split[layer] {
                continue;
            }
            let powers = hpss.push_frame();
            vectorised!(simd => for at in input[0].steps() {
                let share = shares(load(simd, &frame.sides, at))[layer];
                let power = input[0].load(simd, at).power() + input[1].load(simd, at).power();
                store((share * share).mul_add(power, TINY), powers, at);
            });
            hpss.estimate(seconds);
        }
    }

    /// Applies equation 19 to the oldest frame, and then takes its side sources out.
    #[inline(always)]
    fn separate<S: Simd>(
        &self,
        simd: S,
        context: SpectralContext,
        input: &[Spectrum; 2],
        signals: &mut [Spectrum],
    ) {
        let SpectralContext { controls, band, .. } = context;
        let FrameAnalysis { sides, ratios } = &self.analyses[0];
        let edge = Edge::new(controls.get(CENTER_WIDTH));
        let layer_gains = [LEFT_GAIN, CENTER_GAIN, RIGHT_GAIN].map(|id| controls.get(id));
        let [harmonic_gain, percussive_gain] = [HARMONIC_GAIN, PERCUSSIVE_GAIN].map(|id| controls.get(id));
        for at in input[0].steps() {
            let inside = load(simd, band.weights(), at);
            let shares = shares(load(simd, sides, at));
            let mut gain = 1.0 - inside;
            // The harmonic part of each layer, after the gains.
            let mut harmonic_shares = shares;
            for layer in 0..3 {
                let harmonic_share = self.hpss[layer].harmonic_share(simd, at);
                let harmonic = harmonic_share * harmonic_gain;
                let both = (1.0 - harmonic_share).mul_add(percussive_gain, harmonic);
                gain += both * shares[layer] * inside * layer_gains[layer];
                harmonic_shares[layer] = harmonic / (both + TINY);
            }
            let [left, right] = load_pair(simd, input, at);
            let rendered = inside * self.rendered_share;
            let Split { direct, sources } =
                split([left * gain, right * gain], load(simd, ratios, at), edge, rendered);
            for side in 0..2 {
                let harmonic = sources[side] * harmonic_shares[2 * side];
                signals[side].store(at, direct[side]);
                signals[2 + 2 * side].store(at, harmonic);
                signals[3 + 2 * side].store(at, sources[side] - harmonic);
            }
        }
    }
}

impl SpectralEffect for Separator {
    fn reset(&mut self) {
        self.layers.reset();
        self.sides.reset();
        for hpss in &mut self.hpss {
            hpss.reset();
        }
        for frame in &mut self.analyses {
            frame.sides.fill(0.0);
            frame.ratios.fill(0.0);
        }
    }

    fn prepare(&mut self, controls: &Controls) -> Needs {
        self.rendered_share =
            controls.smooth(self.rendered_share, f32::from(controls.choice::<Output>() != Output::Stereo));
        Needs::default()
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], signals: &mut [Spectrum]) {
        let controls = context.controls;
        let has_unequal_angles = controls.get(HARMONIC_ANGLE) != controls.get(PERCUSSIVE_ANGLE);
        for (layer, (is_split, hpss)) in self.is_split.iter_mut().zip(&mut self.hpss).enumerate() {
            let was_split = *is_split;
            *is_split = has_unequal_gains(controls) || layer != CENTER && has_unequal_angles;
            if was_split && !*is_split {
                hpss.reset();
            }
        }
        self.add_frame(controls.get(CENTER_WIDTH), context.analysis, context.seconds);
        vectorised!(simd => self.separate(simd, context, input, signals));
    }
}
