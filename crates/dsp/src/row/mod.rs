//! Spectral effects that follow one another, between one analysis and one synthesis.
//!
//! The [`members`] hand a frame's spectra on, so the row has the delay and the transforms of a single effect. Each still
//! has its own controls, band and bypass. Those that need the voice get it from the [`listeners`].

mod centre;
pub(crate) mod effect;
mod listeners;
mod members;
pub(crate) mod rider;
mod steered;
mod transform;

use crate::Report;
use crate::effects::voicelevel::Level;
use crate::engine::effect::Effect;
use crate::engine::route::Step;
use crate::params::controls::Controls;
use crate::spectral::framing::Framing;
use centre::Centre;
use effect::Spectral;
use rider::{Channels, Powers, Rider};
use transform::Transform;

/// Its methods take the controls of all its effects, in their order.
pub(crate) struct Row {
    front: Transform,
    /// The last effect's work on samples, and the signals that it takes.
    finisher: Option<Box<dyn Effect>>,
    signals: Vec<Vec<f32>>,
    centre: Option<Centre>,
    /// Each with the place of its controls.
    riders: Vec<(usize, Box<dyn Rider>)>,
    tail: usize,
}

impl Row {
    /// `delay` is that of the whole row.
    pub fn new(framing: Framing, mut effects: Vec<Spectral>, delay: usize, step: &Step) -> Self {
        let (layout, keeps_layout) = (step.gives, step.takes == step.gives);
        let has_centre = keeps_layout && layout.has_centre();
        let heard = if keeps_layout { 2 + usize::from(has_centre) } else { layout.channels };
        let rider = |(place, effect): (usize, &Spectral)| {
            Some((place, effect.rider?(&framing, Channels { layout, heard })))
        };
        let riders = effects.iter().enumerate().filter_map(rider).collect();
        let (finisher, signals) =
            effects.last_mut().map_or((None, 0), |last| (last.finisher.take(), last.signals));
        let parts = effects.iter().enumerate().filter(|_| has_centre);
        let parts =
            Vec::from_iter(parts.filter_map(|(place, effect)| Some((place, effect.for_centre?(&framing)))));
        Self {
            tail: framing.size
                + framing.hop
                + delay
                + finisher.as_ref().map_or(0, |finisher| finisher.tail()),
            front: Transform::new(framing, effects.into_iter().enumerate().collect()),
            signals: vec![vec![0.0; framing.hop]; if finisher.is_some() { signals } else { 0 }],
            finisher,
            riders,
            centre: (!parts.is_empty()).then(|| Centre::new(framing, parts, delay)),
        }
    }

    /// See [`Effect::tail`].
    pub fn tail(&self) -> usize {
        self.riders.iter().map(|(_, rider)| rider.tail()).fold(self.tail, usize::max)
    }

    pub fn reset(&mut self, is_from_bypass: bool) {
        self.riders.iter_mut().for_each(|(_, rider)| rider.reset(is_from_bypass));
        self.front.reset();
        self.finisher.iter_mut().for_each(|finisher| finisher.reset());
        self.centre.iter_mut().for_each(Centre::reset);
    }

    /// The level of its first rider.
    pub fn level(&self) -> Option<Level> {
        self.riders.first().map(|(_, rider)| rider.level())
    }

    pub fn set_level(&mut self, level: Level) {
        self.riders.iter_mut().take(1).for_each(|(_, rider)| rider.set_level(level));
    }

    /// Goes on at the level that a row which this one replaces has found, and with what its networks know.
    pub fn inherit_level(&mut self, earlier: &Self) {
        for ((_, rider), (_, earlier)) in self.riders.iter_mut().zip(&earlier.riders) {
            rider.set_level(earlier.level());
        }
        self.front.members.listeners.inherit(&earlier.front.members.listeners);
        if let (Some(centre), Some(earlier)) = (&mut self.centre, &earlier.centre) {
            centre.treatment.members.listeners.inherit(&earlier.treatment.members.listeners);
        }
    }

    /// Whether the next call is to have the centre as a third channel. That output is then to be added to the delayed
    /// centre.
    pub fn wants_centre(&mut self, controls: &[Controls]) -> bool {
        self.centre.as_mut().is_some_and(|centre| centre.is_needed(controls))
    }

    pub fn process(&mut self, controls: &[Controls], input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let own_outputs = if input.len() > 2 { 2 } else { output.len() };
        self.front.members.glide(controls);
        if let (Some(finisher), [.., last]) = (&mut self.finisher, controls) {
            self.front.process(controls, input, &mut self.signals);
            finisher.process(last, &self.signals, &mut output[..own_outputs]);
        } else {
            self.front.process(controls, input, &mut output[..own_outputs]);
        }
        if let Some(centre) = &mut self.centre {
            centre.process(controls, input.get(2), output);
        }
    }

    /// Whether every channel is to go through [`ride`](Self::ride).
    pub fn has_rider(&self) -> bool {
        !self.riders.is_empty()
    }

    /// See [`Rider::lingers`].
    pub fn lingers(&self) -> bool {
        self.riders.iter().any(|(_, rider)| rider.lingers())
    }

    pub fn ride(&mut self, controls: &[Controls], sound: &mut [Vec<f32>]) {
        for (place, rider) in &mut self.riders {
            let centre = self.centre.as_mut().and_then(|centre| centre.treatment.members.exchange(*place));
            let exchanges = [self.front.members.exchange(*place), centre];
            let powers = exchanges.iter().flatten().fold(Powers::default(), |sum, exchange| Powers {
                speech: sum.speech + exchange.powers.speech,
                rest: sum.rest + exchange.powers.rest,
            });
            let boost = rider.ride(&controls[*place], powers, sound);
            exchanges.into_iter().flatten().for_each(|exchange| exchange.boost = boost);
        }
    }

    pub fn reading(&self, place: usize, index: usize) -> Option<f64> {
        self.riders.iter().find(|(own, _)| *own == place).map(|(_, rider)| rider.reading(index))
    }

    pub fn report(&mut self) -> Option<Report<'_>> {
        self.front.members.report()
    }
}
