//! What a section runs on each hop: a row of spectral effects, or one effect that works on samples.

use crate::engine::effect::Effect;
use crate::engine::info::Built;
use crate::engine::route::Step;
use crate::params::controls::Controls;
use crate::row::Row;
use crate::{Error, Report, Settings};

pub(super) enum Body {
    Nothing,
    InTime(Box<dyn Effect>),
    Row(Box<Row>),
}

impl Body {
    pub fn new(chain: &[Settings], step: &Step, rate: u32) -> Result<Self, Error> {
        let mut row = Vec::new();
        for (place, settings) in step.stages.iter().map(|&stage| &chain[stage]).enumerate() {
            match (settings.info().build)(settings, step.site(place, rate))? {
                Built::InTime(effect) => return Ok(Self::InTime(effect)),
                Built::Spectral(effect) => row.push(effect),
            }
        }
        let pace = step.pace(chain, rate);
        let row = |framing| Self::Row(Box::new(Row::new(framing, row, pace.delay, step)));
        Ok(pace.framing.map_or(Self::Nothing, row))
    }

    /// The one effect, if it works on samples.
    pub fn in_time(&self) -> Option<&dyn Effect> {
        if let Self::InTime(effect) = self { Some(&**effect) } else { None }
    }

    pub fn has_rider(&self) -> bool {
        self.row().is_some_and(Row::has_rider)
    }

    /// The row, if it works on all channels after its members.
    pub fn riding(&mut self) -> Option<&mut Row> {
        match self {
            Self::Row(row) if row.has_rider() => Some(row),
            _ => None,
        }
    }

    pub fn row(&self) -> Option<&Row> {
        if let Self::Row(row) = self { Some(row) } else { None }
    }

    /// Of the effect at this place.
    pub fn reading(&self, place: usize, index: usize) -> Option<f64> {
        match self {
            Self::Nothing => None,
            Self::InTime(effect) => Some(effect.reading(index)),
            Self::Row(row) => row.reading(place, index),
        }
    }

    /// See [`Effect::tail`].
    pub fn tail(&self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::InTime(effect) => effect.tail(),
            Self::Row(row) => row.tail(),
        }
    }

    pub fn reset(&mut self, is_from_bypass: bool) {
        match self {
            Self::Nothing => {}
            Self::InTime(effect) => effect.reset(),
            Self::Row(row) => row.reset(is_from_bypass),
        }
    }

    /// See [`Row::wants_centre`].
    pub fn wants_centre(&mut self, controls: &[Controls]) -> bool {
        if let Self::Row(row) = self { row.wants_centre(controls) } else { false }
    }

    pub fn process(&mut self, controls: &[Controls], input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        match self {
            Self::Nothing => {}
            Self::InTime(effect) => effect.process(&controls[0], input, output),
            Self::Row(row) => row.process(controls, input, output),
        }
    }

    /// Hands over a report once.
    pub fn report(&mut self) -> Option<Report<'_>> {
        if let Self::Row(row) = self { row.report() } else { None }
    }
}
