//! Hands one frame's spectra from effect to effect.

use super::effect::{Frame, Spectral};
use super::listeners::Listeners;
use super::rider::Exchange;
use crate::Report;
use crate::params::BYPASS;
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::gain_filters::Likeness;
use crate::spectral::spectrum::Spectrum;

struct Member {
    /// Of its controls.
    place: usize,
    spectral: Spectral,
    band: Band,
    /// How much of its result is heard: 0 in bypass.
    wet: f32,
    output: Vec<Spectrum>,
    /// The sound that its output stands for, if that is made from a probe and another member follows.
    sound: Option<[Spectrum; 2]>,
}

impl Member {
    fn rests(&self) -> bool {
        self.wet == 0.0 && !self.spectral.fades_itself
    }

    fn process(&mut self, controls: &Controls, frame: Frame) {
        if self.rests() {
            self.output.iter_mut().for_each(Spectrum::clear);
        } else {
            self.spectral.effect.process(controls, &self.band, frame, &mut self.output);
        }
        if self.wet < 1.0 && !self.spectral.fades_itself {
            self.mix_with_input(frame);
        }
        if let (Some(sound), Some(_)) = (&mut self.sound, frame.probed) {
            vectorised!(simd => for (sound, gains) in sound.iter_mut().zip(&self.output) {
                for at in gains.steps() {
                    sound.store(at, frame.sound_of(simd, gains, at));
                }
            });
        }
    }

    fn mix_with_input(&mut self, frame: Frame) {
        let (wet, mut inputs) = (self.wet, frame.signal.iter().chain(frame.others));
        vectorised!(simd => for output in &mut self.output {
            let input = inputs.next();
            for at in output.steps() {
                let own = output.load(simd, at) * wet;
                output.store(at, if let Some(input) = input { own + input.load(simd, at) * (1.0 - wet) } else { own });
            }
        });
    }
}

/// There is at least one.
pub(super) struct Members {
    all: Vec<Member>,
    pub listeners: Listeners,
    /// Whether one has faded since the last frame.
    has_faded: bool,
}

impl Members {
    pub fn new(framing: &Framing, effects: Vec<(usize, Spectral)>) -> Self {
        let (count, blank) = (effects.len(), Spectrum::new(framing.bins()));
        let listeners =
            Listeners::new(framing, &Vec::from_iter(effects.iter().map(|(_, each)| each.uses_network)));
        let member = |(index, (place, spectral)): (usize, (usize, Spectral))| Member {
            place,
            band: Band::new(framing.bins(), framing.bin_hz()),
            wet: 0.0,
            output: vec![blank.clone(); spectral.signals],
            sound: (index + 1 < count && spectral.hops_per_decision.is_some())
                .then(|| [blank.clone(), blank.clone()]),
            spectral,
        };
        Self { all: effects.into_iter().enumerate().map(member).collect(), listeners, has_faded: false }
    }

    pub fn reset(&mut self) {
        self.all.iter_mut().for_each(|member| member.spectral.effect.reset());
        // A leveller's gain would leap while the network took speech for something else.
        let levels = self.all.iter_mut().any(|member| member.spectral.effect.exchange().is_some());
        self.listeners.reset(levels);
    }

    pub fn any_is_active(&self, controls: &[Controls]) -> bool {
        self.all.iter().any(|member| member.spectral.effect.is_active(&controls[member.place].targets))
    }

    /// Of the member whose controls are at this place.
    pub fn exchange(&mut self, place: usize) -> Option<&mut Exchange> {
        self.all.iter_mut().find(|member| member.place == place)?.spectral.effect.exchange()
    }

    /// Moves every band and bypass one hop on.
    pub fn glide(&mut self, controls: &[Controls]) {
        // When all are bypassed, the whole row fades to its input as it stands, and then sleeps.
        let is_leaving = controls.iter().all(|controls| controls.is_on(BYPASS));
        for member in &mut self.all {
            let (controls, rested, was) = (&controls[member.place], member.rests(), member.wet);
            if !is_leaving {
                let is_on = !controls.is_on(BYPASS) && member.spectral.effect.is_active(&controls.targets);
                member.wet = controls.glide_toward(member.wet, f32::from(is_on));
            }
            if rested && !member.rests() {
                member.spectral.effect.reset();
            }
            self.has_faded |= member.wet != was;
            member.band.glide(controls);
            member.spectral.effect.glide(controls);
        }
    }

    pub fn listen(&mut self, controls: &[Controls], input: &[Vec<f32>]) {
        let needs = self.all.iter_mut().map(|member| {
            let (controls, rests) = (&controls[member.place], member.rests());
            let effect = &mut member.spectral.effect;
            if rests {
                return (None, true);
            }
            effect.listen(controls, input);
            (effect.query(controls), effect.keeps_voice(controls))
        });
        self.listeners.listen(needs, input);
    }

    pub fn have_real_gains(&self, controls: &[Controls]) -> bool {
        self.all
            .iter()
            .all(|member| member.rests() || member.spectral.effect.has_real_gains(&controls[member.place]))
    }

    /// Whether the gains are to be decided again, this many hops after the last time.
    pub fn are_due(&self, hops: usize) -> bool {
        self.all.iter().enumerate().any(|(index, member)| {
            let has_waited = member.spectral.hops_per_decision.is_some_and(|most| hops >= most);
            let news = self.listeners.has_news(index);
            news == Some(true) || has_waited && (self.has_faded || news.is_none() && !member.rests())
        })
    }

    pub fn likeness(&self, controls: &[Controls]) -> Option<Likeness> {
        match &self.all[..] {
            [only] if only.wet == 1.0 => only.spectral.effect.likeness(&controls[only.place]),
            _ => None,
        }
    }

    /// Decides by what is `heard`, and applies that to the same or to a `probe`.
    pub fn process(
        &mut self,
        controls: &[Controls],
        heard: &[Spectrum; 2],
        probe: Option<&[Spectrum; 2]>,
        seconds: f32,
    ) -> &[Spectrum] {
        let (count, probed) = (self.all.len(), probe.and(Some(heard)));
        let mut frame = Frame {
            heard,
            signal: probe.unwrap_or(heard),
            probed,
            others: &[],
            voice: None,
            seconds,
            wet: 1.0,
        };
        for (index, member) in self.all.iter_mut().enumerate() {
            if member.rests() && index + 1 < count {
                continue;
            }
            let voice = self.listeners.gains(index, frame.heard);
            member.process(&controls[member.place], Frame { voice, wet: member.wet, ..frame });
            if let Some((signal, others)) = member.output.split_first_chunk() {
                let heard = member.sound.as_ref().filter(|_| probed.is_some()).unwrap_or(signal);
                frame = Frame { heard, signal, others, ..frame };
            }
        }
        self.has_faded = false;
        self.result()
    }

    /// What the last member made of the last frame.
    pub fn result(&self) -> &[Spectrum] {
        self.all.last().map_or(&[], |last| &last.output)
    }

    pub fn report(&mut self) -> Option<Report<'_>> {
        self.all.iter_mut().find_map(|member| member.spectral.effect.report())
    }
}
