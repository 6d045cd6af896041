//! The voice and speech methods on the centre channel of surround sound, as a member of [its row](crate::row).

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, SQRT_2};

use super::recipe::Recipe;
use super::voice::Voice;
use super::{FLOOR, HOPS_PER_DECISION, Method, PAN, TARGET_PAN, XI, keeps_voice, query};
use crate::Settings;
use crate::params::controls::Controls;
use crate::row::effect::{Frame, Query, Spectral, SpectralEffect};
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::gain_filters::Likeness;
use crate::spectral::spectrum::Spectrum;
use crate::voice::Target;

struct Centre {
    voice: Voice,
    recipe: Recipe,
    /// That of the last method which had one, as the treatment fades out after a change to another.
    target: Target,
}

pub(super) fn new(framing: &Framing) -> Spectral {
    let centre = Centre { voice: Voice::new(framing), recipe: Recipe::default(), target: Target::Voice };
    Spectral {
        signals: 4,
        uses_network: true,
        hops_per_decision: Some(HOPS_PER_DECISION),
        ..Spectral::new(centre)
    }
}

impl SpectralEffect for Centre {
    fn reset(&mut self) {
        self.voice.reset();
    }

    fn glide(&mut self, controls: &Controls) {
        self.recipe.glide(controls);
        self.target = controls.choice::<Method>().target().unwrap_or(self.target);
    }

    fn is_active(&self, settings: &Settings) -> bool {
        settings.choice::<Method>().target().is_some()
    }

    fn query(&self, controls: &Controls) -> Option<Query> {
        Some(query(controls, self.target))
    }

    fn keeps_voice(&self, controls: &Controls) -> bool {
        keeps_voice(controls, &self.recipe)
    }

    fn likeness(&self, _: &Controls) -> Option<Likeness> {
        Some(Likeness { scale: 1.0, offset: [0.0; 2] })
    }

    fn process(&mut self, controls: &Controls, band: &Band, frame: Frame, output: &mut [Spectrum]) {
        self.voice.select(controls.get(PAN), controls.get(XI), frame, &mut output[..2]);
        let Recipe { input: keep, part: add, moved } = self.recipe;
        // A moved voice is panned between the centre and the loudspeaker on that side.
        let (floor, target) = (controls.get(FLOOR), controls.get(TARGET_PAN));
        let (leaves, stays) = (target.abs() * FRAC_PI_2).sin_cos();
        let to_sides = [target < 0.0, target > 0.0].map(|is_there| f32::from(is_there) * leaves * moved);
        vectorised!(simd => for at in frame.signal[0].steps() {
            let centre = frame.signal[0].load(simd, at) * SQRT_2;
            let voice = (output[0].load(simd, at) + output[1].load(simd, at)) * FRAC_1_SQRT_2;
            let part = (centre * floor + voice * (1.0 - floor)) * load(simd, band.weights(), at);
            let treated = (centre * keep + part * (add + (stays - 1.0) * moved)) * FRAC_1_SQRT_2;
            for (side, gain) in to_sides.into_iter().enumerate() {
                output[side].store(at, treated);
                let moved = part * gain;
                let sum = if let Some(earlier) = frame.others.get(side) { earlier.load(simd, at) + moved } else { moved };
                output[2 + side].store(at, sum);
            }
        });
    }
}
