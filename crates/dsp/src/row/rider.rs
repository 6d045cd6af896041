//! The interface of an effect's work on all channels at once, after the row.
//!
//! The front pair and the centre have a transform each, and the other channels have none. So an effect that needs one
//! gain for them all has a member in each transform, and a rider that hears from both and then works on the samples.

use crate::Layout;
use crate::effects::voicelevel::Level;
use crate::params::controls::Controls;

/// Of a frame, weighted for loudness.
#[derive(Clone, Copy, Default)]
pub(crate) struct Powers {
    pub speech: f32,
    pub rest: f32,
}

/// What a member is to do to speech.
#[derive(Clone, Copy)]
pub(crate) struct Boost {
    pub gain: f32,
    /// The gain is a hop old, so a frame whose speech would pass this power gets less of it.
    pub most_power: f32,
}

/// What passes between a member and its rider.
#[derive(Clone, Copy)]
pub(crate) struct Exchange {
    pub powers: Powers,
    /// `None` if the member may rest.
    pub boost: Option<Boost>,
}

impl Default for Exchange {
    fn default() -> Self {
        Self { powers: Powers::default(), boost: Some(Boost { gain: 1.0, most_power: 1.0 }) }
    }
}

/// What a rider works on.
#[derive(Clone, Copy)]
pub(crate) struct Channels {
    pub layout: Layout,
    /// So many of them, from the first on, have come through the members.
    pub heard: usize,
}

/// The rules of [`Effect`](crate::engine::effect::Effect) apply.
pub(crate) trait Rider: Send {
    /// The frames of silence that it must hear.
    fn tail(&self) -> usize;

    /// Forgets the sound that it holds, but not the level that it has found.
    fn reset(&mut self, is_from_bypass: bool);

    fn level(&self) -> Level;

    /// Goes on at a level that another rider has found.
    fn set_level(&mut self, level: Level);

    /// Whether it still changes the sound. Its gain is too large for a crossfade, so it leaves by itself in bypass.
    fn lingers(&self) -> bool;

    /// Works on a hop of each channel, and gives the members' next [`boost`](Exchange::boost).
    fn ride(&mut self, controls: &Controls, powers: Powers, sound: &mut [Vec<f32>]) -> Option<Boost>;

    /// The value of one of [`EffectInfo::readings`](crate::EffectInfo::readings).
    fn reading(&self, index: usize) -> f64;
}
