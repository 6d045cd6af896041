//! The interface of an effect that works on spectra.

use super::rider::{Channels, Exchange, Rider};
use crate::engine::effect::Effect;
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::gain_filters::Likeness;
use crate::spectral::spectrum::Spectrum;
use crate::voice::{Gains, Target};
use crate::{Report, Settings};

/// What an effect works on.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'a> {
    /// The sound from which the effect decides what to do.
    pub heard: &'a [Spectrum; 2],
    /// What it does that to: the same sound, or what earlier effects have made of a probe that is 1 on the left and i on
    /// the right. The real part of an output is then its gain from the left, and the imaginary part that from the right.
    pub signal: &'a [Spectrum; 2],
    /// The sound that such a probe stands for.
    pub probed: Option<&'a [Spectrum; 2]>,
    /// What the effect before gave beyond the pair.
    pub others: &'a [Spectrum],
    /// The answer to the effect's [`Query`].
    pub voice: Option<&'a Gains>,
    /// The time since the frame before.
    pub seconds: f32,
    /// From 0 in bypass to 1, for an effect that [fades itself](Spectral::fades_itself).
    pub wet: f32,
}

impl Frame<'_> {
    /// The sound that `output` is or stands for.
    #[inline(always)]
    pub fn sound_of<S: Simd>(&self, simd: S, output: &Spectrum, at: usize) -> Bins<S> {
        let bins = output.load(simd, at);
        match self.probed {
            Some([left, right]) => left.load(simd, at) * bins.re + right.load(simd, at) * bins.im,
            None => bins,
        }
    }
}

/// What an effect wants the voice network to find.
#[derive(Clone, Copy)]
pub(crate) struct Query {
    pub target: Target,
    /// The left and the right gain of its expected position.
    pub direction: [f32; 2],
}

/// Maps a stereo frame's spectra to the output's. The rules of [`Effect`] apply.
pub(crate) trait SpectralEffect: Send {
    fn reset(&mut self);

    /// Moves values of its own one hop toward the controls. It is called even while the effect rests.
    fn glide(&mut self, _controls: &Controls) {}

    /// Hears each hop of the row's input before the frame that it ends.
    fn listen(&mut self, _controls: &Controls, _input: &[Vec<f32>]) {}

    /// Must write every bin of `output`, and honour `band`.
    fn process(&mut self, controls: &Controls, band: &Band, frame: Frame, output: &mut [Spectrum]);

    /// Whether it has anything to do. If not, it fades out and rests, as in bypass.
    fn is_active(&self, _settings: &Settings) -> bool {
        true
    }

    /// For an effect that [uses the network](Spectral::uses_network).
    fn query(&self, _controls: &Controls) -> Option<Query> {
        None
    }

    /// Whether the voice has the same place and the same share of each bin after it as before.
    fn keeps_voice(&self, _controls: &Controls) -> bool {
        false
    }

    /// For an effect with [`hops_per_decision`](Spectral::hops_per_decision): whether, with these controls, its outputs
    /// are the two inputs times real gains.
    fn has_real_gains(&self, _controls: &Controls) -> bool {
        true
    }

    /// What is known of the gains that were decided last.
    fn likeness(&self, _controls: &Controls) -> Option<Likeness> {
        None
    }

    /// For an effect with a [`rider`](Spectral::rider).
    fn exchange(&mut self) -> Option<&mut Exchange> {
        None
    }

    /// Hands over a report once.
    fn report(&mut self) -> Option<Report<'_>> {
        None
    }
}

/// A [`SpectralEffect`], and what a row must know to run it.
pub(crate) struct Spectral {
    pub effect: Box<dyn SpectralEffect>,
    /// The spectra that it writes.
    pub signals: usize,
    pub uses_network: bool,
    /// If its gains move slowly: how long they may stand in the low-latency mode.
    pub hops_per_decision: Option<usize>,
    /// An effect that holds frames back cannot be mixed with its input, and heeds [`Frame::wet`] instead.
    pub fades_itself: bool,
    /// Turns the synthesised signals into the outputs, if they are not those already.
    pub finisher: Option<Box<dyn Effect>>,
    /// Its part in the [centre channel's](super::centre) row.
    pub for_centre: Option<fn(&Framing) -> Spectral>,
    pub rider: Option<NewRider>,
}

type NewRider = fn(&Framing, Channels) -> Box<dyn Rider>;

impl Spectral {
    /// From a stereo pair to a stereo pair, and no more.
    pub fn new(effect: impl SpectralEffect + 'static) -> Self {
        Self {
            effect: Box::new(effect),
            signals: 2,
            uses_network: false,
            hops_per_decision: None,
            fades_itself: false,
            finisher: None,
            for_centre: None,
            rider: None,
        }
    }
}
