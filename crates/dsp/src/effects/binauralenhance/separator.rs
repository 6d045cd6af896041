//! Splits each stereo frame into six sources, a harmonic and a percussive one in each layer, and applies their gains.
//!
//! The four side sources come out as mono signals for the renderer to place. The centre, and all sound outside the
//! band, stay a stereo pair. The input lags the analysis by the look-ahead, so that later frames can inform its split.

use super::continuity::Continuity;
use super::layers::{Layers, mono_gain, shares, to_mono};
use super::{CENTER_GAIN, CENTER_WIDTH, HARMONIC_GAIN, LEFT_GAIN, Output, PERCUSSIVE_GAIN, RIGHT_GAIN};
use crate::effect::{Needs, SpectralContext, SpectralEffect};
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

const CENTER: usize = 1;

#[derive(Clone)]
struct Located {
    /// See [`Layers::locate`].
    sides: Floats,
    /// See [`mono_gain`].
    mono_gains: Floats,
}

pub(super) struct Separator {
    layers: Layers,
    /// Left, centre, right.
    continuities: [Continuity; 3],
    /// The centre's two sources share a direction, so they need telling apart only at unequal gains.
    splits_center: bool,
    /// The analyses of the frames within the look-ahead, oldest first.
    located: Vec<Located>,
    /// How much of the side layers goes to the renderer: it glides to 0 for `output=stereo`.
    placed: f32,
}

pub(super) fn has_unequal_gains(controls: &Controls) -> bool {
    controls.get(HARMONIC_GAIN) != controls.get(PERCUSSIVE_GAIN)
}

impl Separator {
    pub fn new(framing: &Framing, look_ahead: usize) -> Self {
        let frame = Located { sides: zeros(framing.bins()), mono_gains: zeros(framing.bins()) };
        Self {
            layers: Layers::new(framing),
            continuities: [(); 3].map(|()| Continuity::new(framing, look_ahead)),
            splits_center: false,
            located: vec![frame; look_ahead + 1],
            placed: 0.0,
        }
    }

    fn add_frame(&mut self, center_width: f32, input: &[Spectrum; 2], seconds: f32) {
        self.located.rotate_left(1);
        let Some(frame) = self.located.last_mut() else { return };
        vectorised!(simd => for at in input[0].steps() {
            store(mono_gain(input[0].load(simd, at), input[1].load(simd, at)), &mut frame.mono_gains, at);
        });
        self.layers.locate(center_width, input, seconds, &mut frame.sides);
        for (layer, continuity) in self.continuities.iter_mut().enumerate() {
            if layer == CENTER && !self.splits_center {
                continue;
            }
            let powers = continuity.slide();
            vectorised!(simd => for at in input[0].steps() {
                let share = shares(load(simd, &frame.sides, at))[layer];
                let power = input[0].load(simd, at).power() + input[1].load(simd, at).power();
                store((share * share).mul_add(power, TINY), powers, at);
            });
            continuity.estimate(seconds);
        }
    }

    /// Equation 19 for all six sources of the oldest frame.
    #[inline(always)]
    fn weigh<S: Simd>(
        &mut self,
        simd: S,
        context: SpectralContext,
        input: &[Spectrum; 2],
        signals: &mut [Spectrum],
    ) {
        let SpectralContext { controls, band, .. } = context;
        let Located { sides, mono_gains } = &self.located[0];
        let layer_gains = [LEFT_GAIN, CENTER_GAIN, RIGHT_GAIN].map(|id| controls.get(id));
        let [harmonic_gain, percussive_gain] = [HARMONIC_GAIN, PERCUSSIVE_GAIN].map(|id| controls.get(id));
        for at in input[0].steps() {
            let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
            let (inside, shares) = (load(simd, band.weights(), at), shares(load(simd, sides, at)));
            let mono = to_mono(load(simd, mono_gains, at), left, right) * self.placed;
            let mut in_place = 1.0 - inside;
            for layer in 0..3 {
                let weight = shares[layer] * inside * layer_gains[layer];
                let harmonic = weight * self.continuities[layer].harmonic_share(simd, at);
                let (harmonic, percussive) =
                    (harmonic * harmonic_gain, (weight - harmonic) * percussive_gain);
                if layer == CENTER {
                    in_place += harmonic + percussive;
                } else {
                    in_place += (harmonic + percussive) * (1.0 - self.placed);
                    signals[2 + layer].store(at, mono * harmonic);
                    signals[3 + layer].store(at, mono * percussive);
                }
            }
            signals[0].store(at, left * in_place);
            signals[1].store(at, right * in_place);
        }
    }
}

impl SpectralEffect for Separator {
    fn reset(&mut self) {
        self.layers.reset();
        self.continuities.iter_mut().for_each(Continuity::reset);
        for frame in &mut self.located {
            frame.sides.fill(0.0);
        }
    }

    fn prepare(&mut self, controls: &Controls) -> Needs {
        self.placed = controls.smooth(self.placed, f32::from(controls.choice::<Output>() != Output::Stereo));
        Needs::default()
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], signals: &mut [Spectrum]) {
        let controls = context.controls;
        let was_split = self.splits_center;
        self.splits_center = has_unequal_gains(controls);
        if was_split && !self.splits_center {
            self.continuities[CENTER].reset();
        }
        self.add_frame(controls.get(CENTER_WIDTH), context.analysis, context.seconds);
        vectorised!(simd => self.weigh(simd, context, input, signals));
    }
}
