//! Removes, isolates, lifts or moves the source at one position, or a voice.
//!
//! C. Avendano, "Frequency-Domain Source Identification and Manipulation in Stereo Mixes for
//! Enhancement, Suppression and Re-Panning Applications".
//!
//! A method finds the selected part XΘ of each bin; every mode is then a mix of the input and that part.

mod canceller;
mod centre;
mod delay;
mod features;
mod mode_gains;
mod mono_warning;
mod network;
mod params;
mod published;
mod refined;
mod voice;

pub use params::*;

use crate::effect::{
    Factory, Group, Needs, Report, SpectralContext, SpectralEffect, SpectralInstance, Timing,
};
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use centre::CentreSelector;
use delay::{DelayCompensator, phase_weight};
use mode_gains::ModeGains;
use mono_warning::MonoWarning;
use refined::Refined;
use voice::{VoiceSelector, voice_query};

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
            Group::Centre => {
                SpectralInstance { outputs: 4, ..SpectralInstance::new(CentreSelector::new(&framing)) }
            }
            _ => SpectralInstance::new(Selector::new(&framing)),
        };
        Ok(SpectralInstance { uses_voice: true, ..instance }.into())
    },
};

fn uses_voice(controls: &Controls) -> bool {
    controls.choice::<Method>().target().is_some()
}

/// The effect for the front pair.
struct Selector {
    refined: Refined,
    voice: VoiceSelector,
    mono_warning: MonoWarning,
    gains: ModeGains,
    delay: DelayCompensator,
}

impl Selector {
    fn new(framing: &Framing) -> Self {
        Self {
            refined: Refined::new(framing),
            voice: VoiceSelector::new(framing),
            mono_warning: MonoWarning::new(framing),
            gains: ModeGains::default(),
            delay: DelayCompensator::new(framing),
        }
    }

    /// Turns the selected part, in `output`, into the result.
    fn combine(&self, controls: &Controls, band: &Band, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let floor = controls.get(FLOOR);
        let input_gain = self.gains.input;
        let [from_left, from_right] = self.gains.part_gains(controls);
        let [first, second, ..] = output else { return };
        vectorised!(simd => {
            let count = first.vector_count();
            let lefts = input[0].vectors(count);
            let rights = input[1].vectors(count);
            let mut first = first.vectors_mut(count);
            let mut second = second.vectors_mut(count);
            for (vector, weights) in (0..count).zip(band.weights().as_chunks::<LANES>().0) {
                let left = lefts.load(simd, vector);
                let right = rights.load(simd, vector);
                let mut left_part = first.load(simd, vector);
                let mut right_part = second.load(simd, vector);
                if floor > 0.0 {
                    left_part = left * floor + left_part * (1.0 - floor);
                    right_part = right * floor + right_part * (1.0 - floor);
                }
                let weight = load(simd, weights, 0);
                let added_left = (left_part * from_left[0] + right_part * from_right[0]) * weight;
                let added_right = (left_part * from_left[1] + right_part * from_right[1]) * weight;
                first.store(vector, left * input_gain + added_left);
                second.store(vector, right * input_gain + added_right);
            }
        });
    }
}

impl SpectralEffect for Selector {
    fn reset(&mut self) {
        self.refined.reset();
        self.voice.reset();
        self.mono_warning.reset();
    }

    fn prepare(&mut self, controls: &Controls) -> Needs {
        self.gains.advance(controls);
        let method = controls.choice::<Method>();
        let has_real_gains = uses_voice(controls) || method == Method::Refined && controls.get(DELAY) == 0.0;
        Needs {
            voice: method.target().map(|target| voice_query(controls, target, &self.gains)),
            hold_hops: has_real_gains.then_some(HOLD_HOPS),
        }
    }

    fn report(&mut self) -> Option<Report<'_>> {
        self.mono_warning.report()
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let SpectralContext { controls, band, .. } = context;
        let pan = controls.get(PAN);
        let xi = controls.get(XI);
        let milliseconds = if uses_voice(controls) { 0.0 } else { controls.get(DELAY) };
        let is_delayed = milliseconds != 0.0;
        let phase = phase_weight(milliseconds);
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
            self.delay.round_up(output);
        }
        if controls.choice::<Mode>() == Mode::Suppress && !uses_voice(controls) {
            self.mono_warning.observe(context, output);
        } else {
            self.mono_warning.reset();
        }
        self.combine(controls, band, input, output);
        if is_delayed {
            self.delay.restore(&mut output[1]);
        }
    }
}
