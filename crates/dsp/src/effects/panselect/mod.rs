//! Removes, isolates, lifts or moves the source at one position, or a voice.
//!
//! C. Avendano, "Frequency-Domain Source Identification and Manipulation in Stereo Mixes for
//! Enhancement, Suppression and Re-Panning Applications".
//!
//! A method finds the selected part XΘ of each bin; every mode is then a mix of the input and that part.

mod centre;
mod cues;
mod delay;
mod means;
mod mono_watch;
mod network;
mod published;
mod recipe;
mod refined;
mod voice;

use crate::engine::info::{Built, Pace};
use crate::params::controls::Controls;
use crate::params::{Alias, Change, Param, Scale, parameters};
use crate::row::effect::{Frame, Query, Spectral, SpectralEffect};
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::gain_filters::Likeness;
use crate::spectral::spectrum::Spectrum;
use crate::voice::Target;
use crate::{EffectInfo, Outputs, Report, pan};
use delay::{Delay, phase_weight};
use mono_watch::MonoWatch;
use recipe::Recipe;
use refined::Refined;
use voice::Voice;

const DEFAULT_XI: f64 = 0.006;
/// In the low-latency mode. Each hop more costs about 0.1 dB of separation.
const HOPS_PER_DECISION: usize = 4;

parameters! {
    band_hz: [120.0, 16_000.0];
    MODE as Mode { Suppress = "suppress", Isolate = "isolate", Enhance = "enhance", Repan = "repan" }:
        Param::choice("mode", "What happens to the selected source")
        .label("Action").options(&["Remove", "Keep only this", "Lift", "Move"]),
    PAN: Param::float("pan", [-1.0, 1.0], 0.0, "Position of the source, from -1 (left) to 1 (right)")
        .label("Position").scale(Scale::Pan),
    XI: Param::float("xi", [0.000_01, 1.0], DEFAULT_XI, "Width of the selection")
        .label("Width of the selection").rare(),
    FLOOR: Param::float("floor", [0.0, 1.0], 0.0, "Share of everything else that counts as selected")
        .label("Include the rest").scale(Scale::Percent).rare(),
    BETA: Param::float("beta", [0.0, 15.0], 1.0, "For enhance: the source's gain is 1 + beta")
        .label("Lift").scale(Scale::Boost),
    TARGET_PAN: Param::float("target-pan", [-1.0, 1.0], 0.0, "For repan: where the source goes")
        .label("Move to").scale(Scale::Pan),
    METHOD as Method { Refined = "refined", Published = "published", Voice = "voice", Speech = "speech" }:
        Param::choice("method", "Estimate the source, use the paper's window, or find any voice or only speech")
        .label("Select by").options(&["Position", "Published window", "Voice", "Speech"]),
    DELAY: Param::float("delay", [-2.0, 2.0], 0.0, "By how much the source is later on the right").unit("ms").change(Change::Stepped)
        .label("Delay on the right").rare(),
    DEPTH: Param::float("depth", [0.0, 1.0], 1.0, "For suppress: the share of the source that is removed")
        .label("Strength").scale(Scale::Percent),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "panselect",
    title: "Source selector",
    summary: "Removes, isolates, lifts or moves a source by its position, or a voice",
    params: PARAMS,
    aliases: &[Alias {
        param: Param::float("psi0", [-1.0, 1.0], 0.0, "The same setting as pan, as a panning index"),
        target: PAN,
        to_target: pan::from_index,
        from_target: pan::to_index,
    }],
    readings: &[],
    inputs: 2..=8,
    outputs: Outputs::FrontPair,
    applies: |settings, id| match id {
        DEPTH => settings.choice::<Mode>() == Mode::Suppress,
        BETA => settings.choice::<Mode>() == Mode::Enhance,
        TARGET_PAN => settings.choice::<Mode>() == Mode::Repan,
        DELAY => settings.choice::<Method>().target().is_none(),
        _ => true,
    },
    check: |_| Ok(()),
    pace: |settings, site| {
        Pace::spectral(settings, site).listening(settings.choice::<Method>().target().is_some())
    },
    build: |settings, site| {
        let framing = Framing::new(settings, site.rate);
        let select = Select {
            refined: Refined::new(&framing),
            voice: Voice::new(&framing),
            watch: MonoWatch::new(&framing),
            recipe: Recipe::default(),
            delay: Delay::new(&framing),
        };
        Ok(Built::Spectral(Spectral {
            uses_network: true,
            hops_per_decision: Some(HOPS_PER_DECISION),
            for_centre: Some(centre::new),
            ..Spectral::new(select)
        }))
    },
};

impl Method {
    /// What the network is to find, if the method uses it.
    fn target(self) -> Option<Target> {
        match self {
            Self::Refined | Self::Published => None,
            Self::Voice => Some(Target::Voice),
            Self::Speech => Some(Target::Speech),
        }
    }
}

fn uses_voice(controls: &Controls) -> bool {
    controls.choice::<Method>().target().is_some()
}

fn query(controls: &Controls, target: Target) -> Query {
    let lifts_speech = target == Target::Speech && controls.choice::<Mode>() == Mode::Enhance;
    let target = if lifts_speech { Target::SpeechToLift } else { target };
    Query { target, direction: pan::gains_f32(controls.get(PAN).into()) }
}

/// Only lifting does. What is left after removing or isolating a voice is another sound to the network.
fn keeps_voice(controls: &Controls, recipe: &Recipe) -> bool {
    uses_voice(controls) && recipe.input == 1.0 && recipe.part >= 0.0 && recipe.moved == 0.0
}

/// The work on the front pair.
struct Select {
    refined: Refined,
    voice: Voice,
    watch: MonoWatch,
    recipe: Recipe,
    delay: Delay,
}

impl Select {
    /// Turns the selected part, in `output`, into the result.
    fn combine(&self, controls: &Controls, band: &Band, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let floor = controls.get(FLOOR);
        let (keep, [from_left, from_right]) = (self.recipe.input, self.recipe.part_gains(controls));
        let [first, second, ..] = output else { return };
        vectorised!(simd => {
            let count = first.vector_count();
            let (lefts, rights) = (input[0].vectors(count), input[1].vectors(count));
            let (mut first, mut second) = (first.vectors_mut(count), second.vectors_mut(count));
            for (vector, weights) in (0..count).zip(band.weights().as_chunks::<LANES>().0) {
                let (left, right) = (lefts.load(simd, vector), rights.load(simd, vector));
                let (mut left_part, mut right_part) = (first.load(simd, vector), second.load(simd, vector));
                if floor > 0.0 {
                    left_part = left * floor + left_part * (1.0 - floor);
                    right_part = right * floor + right_part * (1.0 - floor);
                }
                let weight = load(simd, weights, 0);
                first.store(vector, left * keep + (left_part * from_left[0] + right_part * from_right[0]) * weight);
                second.store(vector, right * keep + (left_part * from_left[1] + right_part * from_right[1]) * weight);
            }
        });
    }
}

impl SpectralEffect for Select {
    fn reset(&mut self) {
        self.refined.reset();
        self.voice.reset();
        self.watch.reset();
    }

    fn glide(&mut self, controls: &Controls) {
        self.recipe.glide(controls);
    }

    fn listen(&mut self, controls: &Controls, input: &[Vec<f32>]) {
        let may_remove_all = controls.choice::<Mode>() == Mode::Suppress && !uses_voice(controls);
        self.watch.listen(may_remove_all, input);
    }

    fn query(&self, controls: &Controls) -> Option<Query> {
        controls.choice::<Method>().target().map(|target| query(controls, target))
    }

    fn keeps_voice(&self, controls: &Controls) -> bool {
        keeps_voice(controls, &self.recipe)
    }

    fn report(&mut self) -> Option<Report<'_>> {
        self.watch.report()
    }

    fn has_real_gains(&self, controls: &Controls) -> bool {
        uses_voice(controls) || controls.choice::<Method>() == Method::Refined && controls.get(DELAY) == 0.0
    }

    /// The refined method finds one signal, which each output gets in its own measure.
    fn likeness(&self, controls: &Controls) -> Option<Likeness> {
        let ([left, right], [from_left, from_right]) =
            (pan::gains_f32(controls.get(PAN).into()), self.recipe.part_gains(controls));
        let [first, second] = [0, 1].map(|output| left * from_left[output] + right * from_right[output]);
        // A large scale would magnify rounding.
        let holds = !uses_voice(controls) && controls.get(FLOOR) == 0.0 && 8.0 * first.abs() > second.abs();
        let (scale, keep) = (second / first, self.recipe.input);
        holds.then_some(Likeness { scale, offset: [-scale * keep, keep] })
    }

    fn process(&mut self, controls: &Controls, band: &Band, frame: Frame, output: &mut [Spectrum]) {
        let (pan, xi) = (controls.get(PAN), controls.get(XI));
        let milliseconds = if uses_voice(controls) { 0.0 } else { controls.get(DELAY) };
        let (is_delayed, phase) = (milliseconds != 0.0, phase_weight(milliseconds));
        if is_delayed {
            self.delay.align(milliseconds, frame.signal);
        }
        let frame = if is_delayed {
            Frame { heard: &self.delay.aligned, signal: &self.delay.aligned, ..frame }
        } else {
            frame
        };
        match controls.choice() {
            Method::Refined => self.refined.select(pan, xi, phase, frame, output),
            Method::Voice | Method::Speech => self.voice.select(pan, xi, frame, output),
            Method::Published => {
                vectorised!(simd => published::select(simd, pan, xi, phase, frame.signal, output))
            }
        }
        if is_delayed {
            self.delay.complete(output);
        }
        self.watch.observe(frame, output);
        self.combine(controls, band, frame.signal, output);
        if is_delayed {
            self.delay.restore(&mut output[1]);
        }
    }
}
