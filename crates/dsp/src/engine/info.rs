//! An effect's description: all that hosts and plans know of it before it is built.

use std::ops::RangeInclusive;

use crate::engine::effect::Effect;
use crate::params::{Alias, Id, Param};
use crate::row::effect::Spectral;
use crate::spectral::framing::Framing;
use crate::voice::can_overhear;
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

/// Where an effect stands.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    pub rate: u32,
    /// The channels that it is given, which for most effects are the front pair, and those that it must give.
    pub input: Layout,
    pub output: Layout,
    /// Whether it shares the transform of the effect before it.
    pub follows: bool,
}

/// An effect's sizes in frames, which are known before it is built.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// What each call takes and gives.
    pub hop: usize,
    /// How far a call's output lags its input. Gathering a hop adds one hop more.
    pub delay: usize,
    /// Of an effect that works on spectra.
    pub framing: Option<Framing>,
    /// Whether it can start from another effect's spectra.
    pub takes_spectra: bool,
    /// Whether its result is still spectra, which the next effect can take.
    pub gives_spectra: bool,
}

impl Pace {
    pub fn in_time(hop: usize, delay: usize) -> Self {
        Self { hop, delay, framing: None, takes_spectra: false, gives_spectra: false }
    }

    pub fn of_frames(framing: Framing) -> Self {
        Self {
            hop: framing.hop,
            delay: framing.span - framing.hop,
            framing: Some(framing),
            takes_spectra: true,
            gives_spectra: true,
        }
    }

    /// The voice network must hear what reaches the effect, which it cannot do from frames of every size.
    pub fn listening(self, uses_network: bool) -> Self {
        Self { takes_spectra: !uses_network || self.framing.as_ref().is_some_and(can_overhear), ..self }
    }

    /// For an effect from spectra to spectra, in the frames that its settings choose.
    pub fn spectral(settings: &Settings, site: Site) -> Self {
        Self::of_frames(Framing::new(settings, site.rate))
    }
}

/// An effect that is ready to run. It is spectral if its [`Pace`] has a framing.
pub(crate) enum Built {
    InTime(Box<dyn Effect>),
    Spectral(Spectral),
}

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
    pub(crate) pace: fn(&Settings, Site) -> Pace,
    pub(crate) build: fn(&Settings, Site) -> Result<Built, Error>,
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
