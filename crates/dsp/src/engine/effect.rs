//! What an effect is: its description for hosts, and the interface that the core drives.

use std::ops::RangeInclusive;

use crate::params::controls::Controls;
use crate::params::{Alias, Id, Param};
use crate::{Error, Layout, Settings};

/// Supported sample rates in Hz.
pub const RATES: RangeInclusive<u32> = 8_000..=768_000;

/// The shape of the sound that a processor takes and gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    /// The sample rate in Hz.
    pub rate: u32,
    /// The channels that go in.
    pub inputs: usize,
    /// The channels that come out.
    pub outputs: usize,
}

impl Format {
    /// Two channels in and two out.
    pub const fn stereo(rate: u32) -> Self {
        Self { rate, inputs: 2, outputs: 2 }
    }
}

/// The channels that an effect gives.
#[derive(Clone, Copy, Debug)]
pub enum Outputs {
    /// As many as come in: the first two are processed, the others delayed to match.
    /// `panselect method=voice` also treats a centre channel.
    FrontPair,
    /// The layouts on offer under the given settings, the preferred one first.
    Layouts(fn(&Settings) -> Vec<Layout>),
}

/// The layout is that of the input.
pub(crate) type Build = fn(&Settings, Format, Layout) -> Result<Box<dyn Effect>, Error>;

/// All that a host needs to offer an effect.
#[derive(Debug)]
pub struct EffectInfo {
    /// The element name and the plugin label.
    pub name: &'static str,
    /// A short name for people.
    pub title: &'static str,
    /// What it does, in one line.
    pub summary: &'static str,
    /// The parameter table. An [`Id`] is an index into it.
    pub params: &'static [Param],
    /// Second names for some of the parameters.
    pub aliases: &'static [Alias],
    /// What a running effect has found. See [`Processor::reading`](crate::Processor::reading).
    pub readings: &'static [Param],
    /// The channel counts that it takes.
    pub inputs: RangeInclusive<usize>,
    /// The channels that it gives.
    pub outputs: Outputs,
    /// See [`Settings::applies`].
    pub(crate) applies: fn(&Settings, Id) -> bool,
    pub(crate) check: fn(&Settings) -> Result<(), Error>,
    pub(crate) build: Build,
}

impl EffectInfo {
    /// Each parameter with its row.
    pub fn rows(&self) -> impl Iterator<Item = (Id, &'static Param)> + use<> {
        self.params.iter().enumerate().map(|(index, param)| (Id(index), param))
    }
}

impl PartialEq for EffectInfo {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// Something that an effect has to tell its host.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Report<'a> {
    /// The share of the energy at equally spaced pans from -1 to 1, over the last `frames`.
    PanHistograms {
        /// Of the input.
        before: &'a [f32],
        /// Of the output.
        after: &'a [f32],
        /// The length of sound that was counted.
        frames: usize,
    },
    /// Something that the listener should know, in a sentence.
    Warning(&'static str),
}

/// An effect's sizes in frames.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    /// What each call takes and gives.
    pub hop: usize,
    /// How far a call's output lags its input. Gathering a hop adds one hop more.
    pub delay: usize,
    /// After this much silence the output and every buffer are silent too, so calls may be skipped.
    pub tail: usize,
}

/// Nothing here may allocate, block or panic. Input is finite, bounded and free of denormals.
pub(crate) trait Effect: Send {
    fn timing(&self) -> Timing;

    /// Forgets all sound heard so far.
    fn reset(&mut self);

    /// Turns one hop of each input channel into one hop of each output channel.
    fn process(&mut self, controls: &Controls, input: &[Vec<f32>], output: &mut [Vec<f32>]);

    /// Whether the next call is to have the centre as a third channel, if it was built with one. That output is
    /// then added to the delayed centre.
    fn wants_centre(&mut self, _settings: &Settings) -> bool {
        false
    }

    /// The input channel that an output carries in bypass, if any.
    fn dry_source(&self, output: usize) -> Option<usize> {
        (output < 2).then_some(output)
    }

    /// For an effect whose bypass is a downmix: the gains from each input to the left and the right output.
    fn downmix(&self) -> Option<&[[f32; 2]]> {
        None
    }

    /// The value of one of [`EffectInfo::readings`].
    fn reading(&self, _index: usize) -> f64 {
        0.0
    }

    /// Hands over a report once.
    fn report(&mut self) -> Option<Report<'_>> {
        None
    }
}
