//! An effect's description, from which hosts make their properties, ports and help.

use std::ops::RangeInclusive;

use crate::error::Error;
use crate::layout::Layout;
use crate::params::{Alias, Id, Param, Settings};

/// The channels that an effect outputs.
#[derive(Clone, Copy, Debug)]
pub enum Outputs {
    /// The output has the layout of the input. The front pair is processed, and the other channels are delayed to
    /// match. The effects that find a voice also process the centre channel.
    FrontPair,
    /// The function returns the layouts that the effect offers with the given settings, the preferred one first.
    Layouts(fn(&Settings) -> Vec<Layout>),
}

/// Everything that a host needs in order to offer an effect.
#[derive(Debug)]
pub struct EffectInfo {
    /// The element name and the plugin label.
    pub name: &'static str,
    /// A short name for people.
    pub title: &'static str,
    /// What the effect does, in one line.
    pub summary: &'static str,
    /// The parameter table. An [`Id`] is an index into it.
    pub params: &'static [Param],
    /// Second names for some of the parameters.
    pub aliases: &'static [Alias],
    /// The read-only values that a running effect measures. See [`Processor::reading`](crate::Processor::reading).
    pub readings: &'static [Param],
    /// The numbers of input channels that the effect accepts.
    pub inputs: RangeInclusive<usize>,
    /// The channels that the effect outputs.
    pub outputs: Outputs,
    /// Implements [`Settings::applies`].
    pub(crate) applies: fn(&Settings, Id) -> bool,
    /// Implements [`Settings::check`].
    pub(crate) check: fn(&Settings) -> Result<(), Error>,
}

impl EffectInfo {
    /// The usual values of the fields after `params`.
    pub(crate) const DEFAULT: Self = Self {
        name: "",
        title: "",
        summary: "",
        params: &[],
        aliases: &[],
        readings: &[],
        inputs: 2..=8,
        outputs: Outputs::FrontPair,
        applies: |_, _| true,
        check: |_| Ok(()),
    };

    /// Returns each parameter with its index.
    pub fn rows(&self) -> impl Iterator<Item = (Id, &'static Param)> + use<> {
        self.params.iter().enumerate().map(|(index, param)| (Id(index), param))
    }
}

impl PartialEq for EffectInfo {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}
