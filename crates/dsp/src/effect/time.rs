//! The trait of an effect that works on samples.

use std::any::Any;

use super::sidechain::Sidechain;
use crate::params::Settings;
use crate::params::controls::Controls;

/// The side inputs of a [`TimeEffect`] for one hop.
#[derive(Clone, Copy)]
pub(crate) struct TimeContext<'a> {
    /// The effect's smoothed parameters.
    pub controls: &'a Controls,
    pub sidechain: &'a Sidechain,
}

/// An effect that processes one hop of samples at a time. Its timing sets the length of a hop.
pub(crate) trait TimeEffect: Any + Send {
    /// Reads one hop of each input channel, and writes one hop of each output channel.
    fn process(&mut self, context: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]);

    /// Clears all state that depends on earlier input.
    fn reset(&mut self);

    /// Returns the number of silent input frames after which the output and every buffer are silent too.
    fn tail(&self) -> usize;

    /// Returns false if the effect has no work to do with these settings. It is then faded out, as in bypass.
    fn is_active(&self, _settings: &Settings) -> bool {
        true
    }

    /// Returns the value of entry `index` of the effect's [`readings`](crate::EffectInfo::readings).
    fn reading(&self, _index: usize) -> f64 {
        0.0
    }
}
