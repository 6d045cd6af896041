//! Removes, isolates, lifts or moves the source at one position.
//!
//! C. Avendano, "Frequency-Domain Source Identification and Manipulation in Stereo Mixes for
//! Enhancement, Suppression and Re-Panning Applications".
//!
//! A method finds the selected part XΘ of each bin; every mode is then a mix of the input and that part.

mod cues;
mod means;
mod mono_watch;
mod network;
mod published;
mod refined;

use crate::band::Band;
use crate::controls::Controls;
use crate::framing::Framing;
use crate::params::{Alias, Param, parameters};
use crate::simd::*;
use crate::spectrum::Spectrum;
use crate::stft::{SpectralEffect, Stft};
use crate::{EffectInfo, Outputs, Report, pan};
use mono_watch::MonoWatch;
use refined::Refined;

const DEFAULT_XI: f64 = 0.006;

parameters! {
    band_hz: [120.0, 16_000.0];
    MODE: Param::choice("mode", &["suppress", "isolate", "enhance", "repan"], "What happens to the selected source"),
    PAN: Param::float("pan", [-1.0, 1.0], 0.0, "Position of the source, from -1 (left) to 1 (right)"),
    XI: Param::float("xi", [0.000_01, 1.0], DEFAULT_XI, "Width of the selection"),
    FLOOR: Param::float("floor", [0.0, 1.0], 0.0, "Share of everything else that counts as selected"),
    BETA: Param::float("beta", [0.0, 15.0], 1.0, "For enhance: the source's gain is 1 + beta"),
    TARGET_PAN: Param::float("target-pan", [-1.0, 1.0], 0.0, "For repan: where the source goes"),
    METHOD: Param::choice("method", &["refined", "published"], "Estimate the source, or use the paper's window"),
}

pub static INFO: EffectInfo = EffectInfo {
    name: "panselect",
    title: "Source selector",
    summary: "Removes, isolates, lifts or moves a source by its position",
    params: PARAMS,
    aliases: &[Alias {
        param: Param::float("psi0", [-1.0, 1.0], 0.0, "The same setting as pan, as a panning index"),
        target: PAN,
        to_target: pan::from_index,
        from_target: pan::to_index,
    }],
    inputs: 2..=8,
    outputs: Outputs::FrontPair,
    check: |_| Ok(()),
    build: |settings, format| {
        let framing = Framing::new(settings, format.rate);
        let select =
            Select { refined: Refined::new(&framing), watch: MonoWatch::new(&framing), recipe: [0.0; 3] };
        Ok(Box::new(Stft::new(framing, 2, select)))
    },
};

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Suppress,
    Isolate,
    Enhance,
    Repan,
}

struct Select {
    refined: Refined,
    watch: MonoWatch,
    /// The gains of the input, of the selected part, and of that part's move. They glide between modes.
    recipe: [f32; 3],
}

impl Select {
    /// Turns the selected part, in `output`, into the result.
    fn combine(&self, controls: &Controls, band: &Band, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let [from, to] = [PAN, TARGET_PAN].map(|id| pan::exact_gains(controls.get(id).into()));
        let floor = controls.get(FLOOR);
        let [keep, add, shift] = self.recipe;
        vectorised!(simd => for at in input[0].steps() {
            let weight = load(simd, band.weights(), at);
            let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
            let left_part = (left * floor + output[0].load(simd, at) * (1.0 - floor)) * weight;
            let right_part = (right * floor + output[1].load(simd, at) * (1.0 - floor)) * weight;
            // The paper's gain γ/α is infinite for a hard-panned source. Moving the source itself is not.
            let source = (left_part * from[0] + right_part * from[1]) * shift;
            output[0].store(at, left * keep + left_part * add + source * (to[0] - from[0]));
            output[1].store(at, right * keep + right_part * add + source * (to[1] - from[1]));
        });
    }
}

impl SpectralEffect for Select {
    fn reset(&mut self) {
        self.refined.reset();
        self.watch.reset();
    }

    fn process(&mut self, controls: &Controls, band: &Band, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let mode = [Mode::Suppress, Mode::Isolate, Mode::Enhance, Mode::Repan][controls.choice(MODE)];
        let recipe = match mode {
            Mode::Suppress => [1.0, -1.0, 0.0],
            Mode::Isolate => [0.0, 1.0, 0.0],
            Mode::Enhance => [1.0, controls.get(BETA), 0.0],
            Mode::Repan => [1.0, 0.0, 1.0],
        };
        for (gain, target) in self.recipe.iter_mut().zip(recipe) {
            *gain = controls.glide_toward(*gain, target);
        }
        let (pan, xi) = (controls.get(PAN), controls.get(XI));
        if controls.choice(METHOD) == 0 {
            self.refined.select(pan, xi, input, output);
        } else {
            vectorised!(simd => published::select(simd, pan, xi, input, output));
        }
        self.watch.observe(mode == Mode::Suppress, input, output);
        self.combine(controls, band, input, output);
    }

    fn report(&mut self) -> Option<Report<'_>> {
        self.watch.report()
    }
}
