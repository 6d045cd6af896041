//! Splits each stereo frame into six sources, a harmonic and a percussive one in each layer, and applies their gains.
//!
//! The four side sources come out as mono signals for the renderer to place. The centre, and all sound outside the
//! band, stay a stereo pair. Frames wait here for the look-ahead, so that later frames can inform their split.

use super::continuity::Continuity;
use super::layers::{Layers, as_mono, shares};
use super::{CENTER_GAIN, CENTER_WIDTH, HARMONIC_GAIN, LEFT_GAIN, Output, PERCUSSIVE_GAIN, RIGHT_GAIN};
use crate::params::controls::Controls;
use crate::row::effect::{Frame, SpectralEffect};
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

const CENTER: usize = 1;

#[derive(Clone)]
struct Waiting {
    input: [Spectrum; 2],
    sides: Floats,
}

pub(super) struct Separator {
    layers: Layers,
    /// Left, centre, right.
    continuities: [Continuity; 3],
    /// The centre's two sources share a direction, so they need telling apart only at unequal gains.
    splits_center: bool,
    /// Oldest first.
    waiting: Vec<Waiting>,
    /// How much of the side layers goes to the renderer: it glides to 0 for `output=stereo`.
    placed: f32,
}

pub(super) fn has_unequal_gains(controls: &Controls) -> bool {
    controls.get(HARMONIC_GAIN) != controls.get(PERCUSSIVE_GAIN)
}

impl Separator {
    pub fn new(framing: &Framing, look_ahead: usize) -> Self {
        let blank = Spectrum::new(framing.bins());
        let frame = Waiting { input: [blank.clone(), blank], sides: zeros(framing.bins()) };
        Self {
            layers: Layers::new(framing),
            continuities: [(); 3].map(|()| Continuity::new(framing, look_ahead)),
            splits_center: false,
            waiting: vec![frame; look_ahead + 1],
            placed: 0.0,
        }
    }

    fn add_frame(&mut self, center_width: f32, input: &[Spectrum; 2], seconds: f32) {
        self.waiting.rotate_left(1);
        let Some(frame) = self.waiting.last_mut() else { return };
        frame.input.iter_mut().zip(input).for_each(|(kept, new)| kept.copy_from(new));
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
        controls: &Controls,
        band: &Band,
        frame: Frame,
        signals: &mut [Spectrum],
    ) {
        let Waiting { input, sides } = &self.waiting[0];
        let signal = if frame.probed.is_some() { frame.signal } else { input };
        let layer_gains = [LEFT_GAIN, CENTER_GAIN, RIGHT_GAIN].map(|id| controls.get(id));
        let [harmonic_gain, percussive_gain] = [HARMONIC_GAIN, PERCUSSIVE_GAIN].map(|id| controls.get(id));
        for at in input[0].steps() {
            let (left, right) = (signal[0].load(simd, at), signal[1].load(simd, at));
            let (inside, shares) =
                (load(simd, band.weights(), at) * frame.wet, shares(load(simd, sides, at)));
            let mono =
                as_mono([input[0].load(simd, at), input[1].load(simd, at)], [left, right]) * self.placed;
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
        for Waiting { input, sides } in &mut self.waiting {
            input.iter_mut().for_each(Spectrum::clear);
            sides.fill(0.0);
        }
    }

    fn glide(&mut self, controls: &Controls) {
        self.placed =
            controls.glide_toward(self.placed, f32::from(controls.choice::<Output>() != Output::Stereo));
    }

    fn process(&mut self, controls: &Controls, band: &Band, frame: Frame, signals: &mut [Spectrum]) {
        let was_split = self.splits_center;
        self.splits_center = has_unequal_gains(controls);
        if was_split && !self.splits_center {
            self.continuities[CENTER].reset();
        }
        self.add_frame(controls.get(CENTER_WIDTH), frame.heard, frame.seconds);
        vectorised!(simd => self.weigh(simd, controls, band, frame, signals));
    }
}
