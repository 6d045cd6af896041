//! The voice and speech methods on the centre channel of surround sound.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, SQRT_2};

use super::recipe::Recipe;
use super::voice::Voice;
use super::{FLOOR, HOLD_HOPS, Method, PAN, TARGET_PAN, XI, query};
use crate::Settings;
use crate::effect::{Needs, SpectralContext, SpectralEffect};
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::voice::Target;

pub(super) struct Centre {
    voice: Voice,
    recipe: Recipe,
    /// That of the last method which had one, as the treatment fades out after a change to another.
    target: Target,
}

impl Centre {
    pub fn new(framing: &Framing) -> Self {
        Self { voice: Voice::new(framing), recipe: Recipe::default(), target: Target::Voice }
    }
}

impl SpectralEffect for Centre {
    fn reset(&mut self) {
        self.voice.reset();
    }

    fn prepare(&mut self, controls: &Controls) -> Needs {
        self.recipe.glide(controls);
        self.target = controls.choice::<Method>().target().unwrap_or(self.target);
        Needs { voice: Some(query(controls, self.target, &self.recipe)), hold_hops: Some(HOLD_HOPS) }
    }

    fn is_active(&self, settings: &Settings) -> bool {
        settings.choice::<Method>().target().is_some()
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let SpectralContext { controls, band, .. } = context;
        self.voice.select(controls.get(PAN), controls.get(XI), context, input, &mut output[..2]);
        let Recipe { input: keep, part: add, moved } = self.recipe;
        // A moved voice is panned between the centre and the loudspeaker on that side.
        let (floor, target) = (controls.get(FLOOR), controls.get(TARGET_PAN));
        let (leaves, stays) = (target.abs() * FRAC_PI_2).sin_cos();
        let to_sides = [target < 0.0, target > 0.0].map(|is_there| f32::from(is_there) * leaves * moved);
        vectorised!(simd => for at in input[0].steps() {
            let centre = input[0].load(simd, at) * SQRT_2;
            let voice = (output[0].load(simd, at) + output[1].load(simd, at)) * FRAC_1_SQRT_2;
            let part = (centre * floor + voice * (1.0 - floor)) * load(simd, band.weights(), at);
            let treated = (centre * keep + part * (add + (stays - 1.0) * moved)) * FRAC_1_SQRT_2;
            for (side, gain) in to_sides.into_iter().enumerate() {
                output[side].store(at, treated);
                output[2 + side].store(at, part * gain);
            }
        });
    }
}
