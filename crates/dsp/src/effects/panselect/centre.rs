//! The voice method on the centre channel of surround sound, where a film keeps its dialogue.
//!
//! The channel is treated as a mono programme, by a detector of its own. The result is what must be added to the
//! delayed centre, so that the treatment can start and stop while the channel plays on.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, SQRT_2};

use super::recipe::Recipe;
use super::voice::Voice;
use super::{FLOOR, PAN, TARGET_PAN, XI, uses_voice};
use crate::engine::effect::Effect;
use crate::engine::fader::{ease, fade_frames};
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::steered::{Frame, GainEffect, Steered};
use crate::spectral::stft::SpectralEffect;

/// Gives the change to the centre, and the voice that leaves it for the left and for the right.
struct Changes {
    voice: Voice,
    recipe: Recipe,
    hop_seconds: f32,
}

impl SpectralEffect for Changes {
    fn reset(&mut self) {
        self.voice.reset();
    }

    fn listen(&mut self, controls: &Controls, input: &[Vec<f32>]) {
        self.voice.listen(controls, input);
    }

    fn process(&mut self, controls: &Controls, band: &Band, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        self.steer(controls, band, Frame::of(input, self.hop_seconds), output);
    }
}

impl GainEffect for Changes {
    fn has_real_gains(&self, _: &Controls) -> bool {
        true
    }

    fn is_due(&self, _: usize) -> bool {
        self.voice.detector.has_news()
    }

    fn steer(&mut self, controls: &Controls, band: &Band, frame: Frame, output: &mut [Spectrum]) {
        let input = frame.signal;
        self.voice.select(controls.get(PAN), controls.get(XI), frame, &mut output[..2]);
        let Recipe { input: keep, part: add, moved } = self.recipe;
        // A moved voice is panned between the centre and the loudspeaker on that side.
        let (floor, target) = (controls.get(FLOOR), controls.get(TARGET_PAN));
        let (leaves, stays) = (target.abs() * FRAC_PI_2).sin_cos();
        let [to_left, to_right] =
            [target < 0.0, target > 0.0].map(|is_there| f32::from(is_there) * leaves * moved);
        vectorised!(simd => for at in input[0].steps() {
            let centre = input[0].load(simd, at) * SQRT_2;
            let voice = (output[0].load(simd, at) + output[1].load(simd, at)) * FRAC_1_SQRT_2;
            let part = (centre * floor + voice * (1.0 - floor)) * load(simd, band.weights(), at);
            output[0].store(at, part * to_left);
            output[1].store(at, part * to_right);
            output[2].store(at, centre * (keep - 1.0) + part * (add + (stays - 1.0) * moved));
        });
    }
}

pub(super) struct Centre {
    treatment: Steered<Changes>,
    pair: [Vec<f32>; 2],
    changes: [Vec<f32>; 3],
    /// The input fades in and out with the method, over this many frames.
    fade: usize,
    faded_in: usize,
    /// How many more frames the transform needs to give out what it still holds.
    ringing: usize,
}

impl Centre {
    pub fn new(framing: Framing) -> Self {
        Self {
            treatment: Steered::new(
                framing,
                3,
                Changes {
                    voice: Voice::new(&framing),
                    recipe: Recipe::default(),
                    hop_seconds: framing.hop_seconds(),
                },
            ),
            pair: [(); 2].map(|()| vec![0.0; framing.hop]),
            changes: [(); 3].map(|()| vec![0.0; framing.hop]),
            fade: fade_frames(framing.rate),
            faded_in: fade_frames(framing.rate),
            ringing: 0,
        }
    }

    pub fn reset(&mut self) {
        self.treatment.reset();
        (self.faded_in, self.ringing) = (self.fade, 0);
    }

    /// Whether the next hop must be processed. After one that is not, the treatment has to fade in.
    pub fn is_needed(&mut self, uses_voice: bool) -> bool {
        let is_needed = uses_voice || self.ringing > 0;
        if !is_needed {
            self.faded_in = 0;
        }
        is_needed
    }

    /// Adds to the front pair of `output`, and writes the change to the centre after it.
    pub fn process(&mut self, controls: &Controls, recipe: Recipe, centre: &[f32], output: &mut [Vec<f32>]) {
        let is_on = uses_voice(controls);
        let [left, right] = &mut self.pair;
        for (sample, faded) in centre.iter().zip(left.iter_mut()) {
            self.faded_in =
                if is_on { self.fade.min(self.faded_in + 1) } else { self.faded_in.saturating_sub(1) };
            *faded = sample * FRAC_1_SQRT_2 * ease(self.faded_in as f32 / self.fade as f32);
        }
        copy(left, right);
        // A silent centre, as when stereo plays on a surround device, costs nothing.
        let sounds = left.iter().any(|&sample| sample != 0.0);
        if !sounds && self.ringing == 0 {
            return output[2].fill(0.0);
        }
        self.ringing =
            if sounds { self.treatment.timing().tail } else { self.ringing.saturating_sub(centre.len()) };
        self.treatment.stft.effect.recipe = recipe;
        self.treatment.process(controls, &self.pair, &mut self.changes);
        for (front, moved) in output.iter_mut().zip(&self.changes[..2]) {
            front.iter_mut().zip(moved).for_each(|(sample, moved)| *sample += moved);
        }
        copy(&self.changes[2], &mut output[2]);
    }
}
