//! Removes, isolates, lifts or moves the source at one position, or a voice.
//!
//! C. Avendano, "Frequency-Domain Source Identification and Manipulation in Stereo Mixes for
//! Enhancement, Suppression and Re-Panning Applications".
//!
//! A method finds the selected part XΘ of each bin; every mode is then a mix of the input and that part.

mod canceller;
mod centre;
mod delay;
mod ducker;
mod features;
mod mode_gains;
mod mono_warning;
mod network;
mod params;
mod published;
mod refined;
mod surround;
mod voice;

pub use params::*;

use crate::effect::{
    Factory, Group, Instance, Needs, Report, SpectralContext, SpectralEffect, SpectralInstance, Timing,
};
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use centre::CentreSelector;
use delay::{DelayCompensator, phase_weight};
use ducker::Ducker;
use mode_gains::ModeGains;
use mono_warning::MonoWarning;
use refined::Refined;
use surround::SurroundSelector;
use voice::{VoiceSelector, send_powers, voice_query};

pub(crate) static FACTORY: Factory = Factory {
    groups: |_| &[Group::Front, Group::Centre, Group::Surround, Group::Other, Group::Linked],
    timing: |settings, rate, _| {
        let framing = Framing::new(settings, rate);
        if selects_voice(settings) { Timing::with_voice(framing) } else { Timing::spectral(framing) }
    },
    build: |settings, context| {
        let framing = Framing::new(settings, context.rate);
        Ok(match context.group {
            Group::Front => {
                SpectralInstance { uses_voice: true, ..SpectralInstance::new(Selector::new(&framing)) }.into()
            }
            Group::Centre => {
                let selector = CentreSelector::new(&framing, context.first_channel);
                SpectralInstance { outputs: 4, uses_voice: true, ..SpectralInstance::new(selector) }.into()
            }
            Group::Surround | Group::Other => {
                SpectralInstance::new(SurroundSelector::new(&framing, context.group == Group::Surround))
                    .into()
            }
            Group::Linked | Group::All | Group::Output => {
                Instance::Time(Box::new(Ducker::new(framing.hop_seconds())))
            }
        })
    },
};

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
        let controls = context.controls;
        if let Some(mask) = context.voice {
            send_powers(context, mask, 0);
            context.sidechain.with_shared_mask(|shared| shared.copy_from(mask));
        }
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
        self.gains.ducked(context).combine(context, input, output);
        if is_delayed {
            self.delay.restore(&mut output[1]);
        }
    }
}
