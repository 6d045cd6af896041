//! Splits each stereo frame into six sources, a harmonic and a percussive one in each layer, and applies their gains.
//!
//! The four side sources come out as mono signals for the renderer to place. The centre, and all sound outside the
//! band, stay a stereo pair. The input lags the analysis by the look-ahead, so that later frames can inform its split.

use super::hpss::Hpss;
use super::layers::{Layers, mono_gain, shares, to_mono};
use super::params::{
    CENTER_GAIN, CENTER_WIDTH, HARMONIC_GAIN, LEFT_GAIN, Output, PERCUSSIVE_GAIN, RIGHT_GAIN,
};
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
    /// The result of [`mono_gain`].
    mono_gains: Floats,
}

pub(super) struct Separator {
    layers: Layers,
    /// The separations of the left, the centre and the right layer.
    hpss: [Hpss; 3],
    /// The centre's two sources share a direction, so they are separated only if their gains differ.
    splits_center: bool,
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
        let frame = FrameAnalysis { sides: zeros(framing.bins()), mono_gains: zeros(framing.bins()) };
        Self {
            layers: Layers::new(framing),
            hpss: [(); 3].map(|()| Hpss::new(framing, look_ahead)),
            splits_center: false,
            analyses: vec![frame; look_ahead + 1],
            rendered_share: 0.0,
        }
    }

    fn add_frame(&mut self, center_width: f32, input: &[Spectrum; 2], seconds: f32) {
        self.analyses.rotate_left(1);
        let Some(frame) = self.analyses.last_mut() else { return };
        vectorised!(simd => for at in input[0].steps() {
            store(mono_gain(input[0].load(simd, at), input[1].load(simd, at)), &mut frame.mono_gains, at);
        });
        self.layers.locate(center_width, input, seconds, &mut frame.sides);
        for (layer, hpss) in self.hpss.iter_mut().enumerate() {
            if layer == CENTER && !self.splits_center {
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

    /// Applies equation 19 to all six sources of the oldest frame.
    #[inline(always)]
    fn apply_gains<S: Simd>(
        &mut self,
        simd: S,
        context: SpectralContext,
        input: &[Spectrum; 2],
        signals: &mut [Spectrum],
    ) {
        let SpectralContext { controls, band, .. } = context;
        let FrameAnalysis { sides, mono_gains } = &self.analyses[0];
        let layer_gains = [LEFT_GAIN, CENTER_GAIN, RIGHT_GAIN].map(|id| controls.get(id));
        let [harmonic_gain, percussive_gain] = [HARMONIC_GAIN, PERCUSSIVE_GAIN].map(|id| controls.get(id));
        for at in input[0].steps() {
            let [left, right] = load_pair(simd, input, at);
            let inside = load(simd, band.weights(), at);
            let shares = shares(load(simd, sides, at));
            let mono = to_mono(load(simd, mono_gains, at), left, right) * self.rendered_share;
            let mut direct = 1.0 - inside;
            for layer in 0..3 {
                let weight = shares[layer] * inside * layer_gains[layer];
                let harmonic_weight = weight * self.hpss[layer].harmonic_share(simd, at);
                let harmonic = harmonic_weight * harmonic_gain;
                let percussive = (weight - harmonic_weight) * percussive_gain;
                if layer == CENTER {
                    direct += harmonic + percussive;
                } else {
                    direct += (harmonic + percussive) * (1.0 - self.rendered_share);
                    signals[2 + layer].store(at, mono * harmonic);
                    signals[3 + layer].store(at, mono * percussive);
                }
            }
            signals[0].store(at, left * direct);
            signals[1].store(at, right * direct);
        }
    }
}

impl SpectralEffect for Separator {
    fn reset(&mut self) {
        self.layers.reset();
        for hpss in &mut self.hpss {
            hpss.reset();
        }
        for frame in &mut self.analyses {
            frame.sides.fill(0.0);
        }
    }

    fn prepare(&mut self, controls: &Controls) -> Needs {
        self.rendered_share =
            controls.smooth(self.rendered_share, f32::from(controls.choice::<Output>() != Output::Stereo));
        Needs::default()
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], signals: &mut [Spectrum]) {
        let controls = context.controls;
        let was_split = self.splits_center;
        self.splits_center = has_unequal_gains(controls);
        if was_split && !self.splits_center {
            self.hpss[CENTER].reset();
        }
        self.add_frame(controls.get(CENTER_WIDTH), context.analysis, context.seconds);
        vectorised!(simd => self.apply_gains(simd, context, input, signals));
    }
}
