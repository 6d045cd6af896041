//! The interface of an effect that works on samples.

use crate::params::controls::Controls;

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

/// Nothing here may allocate, block or panic. Input is finite, bounded and free of denormals.
pub(crate) trait Effect: Send {
    /// After this many frames of silence the output and every buffer are silent too, so calls may be skipped.
    fn tail(&self) -> usize;

    /// Forgets all sound heard so far.
    fn reset(&mut self);

    /// Turns one hop of each input channel into one hop of each output channel.
    fn process(&mut self, controls: &Controls, input: &[Vec<f32>], output: &mut [Vec<f32>]);

    /// The input channel that an output carries in bypass, if any.
    fn dry_source(&self, output: usize) -> Option<usize> {
        (output < 2).then_some(output)
    }

    /// For an effect whose bypass is a downmix: the gains from each input to the left and the right output.
    fn downmix(&self) -> Option<&[[f32; 2]]> {
        None
    }

    /// The value of one of [`EffectInfo::readings`](crate::EffectInfo::readings).
    fn reading(&self, _index: usize) -> f64 {
        0.0
    }
}
