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

use crate::effect::{Factory, Group, Needs, SpectralContext, SpectralEffect, SpectralInstance, Timing};
use crate::params::controls::Controls;
use crate::params::{Alias, Change, Param, Scale, parameters};
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::voice::{Target, VoiceQuery};
use crate::{EffectInfo, Report, pan};
use centre::Centre;
use delay::{Delay, phase_weight};
use mono_watch::MonoWatch;
use recipe::Recipe;
use refined::Refined;
use voice::Voice;

const DEFAULT_XI: f64 = 0.006;
/// In the low-latency mode. Each hop more costs about 0.1 dB of separation.
const HOLD_HOPS: usize = 4;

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
    applies: |settings, id| match id {
        DEPTH => settings.choice::<Mode>() == Mode::Suppress,
        BETA => settings.choice::<Mode>() == Mode::Enhance,
        TARGET_PAN => settings.choice::<Mode>() == Mode::Repan,
        DELAY => settings.choice::<Method>().target().is_none(),
        _ => true,
    },
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory {
    groups: &[Group::Front, Group::Centre],
    timing: |settings, rate, _| {
        let framing = Framing::new(settings, rate);
        let uses_voice = settings.choice::<Method>().target().is_some();
        if uses_voice { Timing::with_voice(framing) } else { Timing::spectral(framing) }
    },
    build: |settings, context| {
        let framing = Framing::new(settings, context.rate);
        let instance = match context.group {
            Group::Centre => SpectralInstance { outputs: 4, ..SpectralInstance::new(Centre::new(&framing)) },
            _ => SpectralInstance::new(Select::new(&framing)),
        };
        Ok(SpectralInstance { uses_voice: true, ..instance }.into())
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

fn query(controls: &Controls, target: Target, recipe: &Recipe) -> VoiceQuery {
    let lifts_speech = target == Target::Speech && controls.choice::<Mode>() == Mode::Enhance;
    VoiceQuery {
        target: if lifts_speech { Target::SpeechToLift } else { target },
        direction: pan::gains_f32(controls.get(PAN).into()),
        // Only raising a voice keeps it. After removing or isolating one, the network finds a different sound.
        keeps_voice: recipe.input == 1.0 && recipe.part >= 0.0 && recipe.moved == 0.0,
    }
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
    fn new(framing: &Framing) -> Self {
        Self {
            refined: Refined::new(framing),
            voice: Voice::new(framing),
            watch: MonoWatch::new(framing),
            recipe: Recipe::default(),
            delay: Delay::new(framing),
        }
    }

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

    fn prepare(&mut self, controls: &Controls) -> Needs {
        self.recipe.glide(controls);
        let method = controls.choice::<Method>();
        let has_real_gains = uses_voice(controls) || method == Method::Refined && controls.get(DELAY) == 0.0;
        Needs {
            voice: method.target().map(|target| query(controls, target, &self.recipe)),
            hold_hops: has_real_gains.then_some(HOLD_HOPS),
        }
    }

    fn report(&mut self) -> Option<Report<'_>> {
        self.watch.report()
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let SpectralContext { controls, band, .. } = context;
        let (pan, xi) = (controls.get(PAN), controls.get(XI));
        let milliseconds = if uses_voice(controls) { 0.0 } else { controls.get(DELAY) };
        let (is_delayed, phase) = (milliseconds != 0.0, phase_weight(milliseconds));
        if is_delayed {
            self.delay.align(milliseconds, input);
        }
        let input = if is_delayed { &self.delay.aligned } else { input };
        let context = if is_delayed { SpectralContext { analysis: input, ..context } } else { context };
        match controls.choice() {
            Method::Refined => self.refined.select(pan, xi, phase, context, input, output),
            Method::Voice | Method::Speech => self.voice.select(pan, xi, context, input, output),
            Method::Published => {
                vectorised!(simd => published::select(simd, pan, xi, phase, input, output))
            }
        }
        if is_delayed {
            self.delay.complete(output);
        }
        if controls.choice::<Mode>() == Mode::Suppress && !uses_voice(controls) {
            self.watch.observe(context, output);
        } else {
            self.watch.reset();
        }
        self.combine(controls, band, input, output);
        if is_delayed {
            self.delay.restore(&mut output[1]);
        }
    }
}
