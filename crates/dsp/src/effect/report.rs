//! Messages from an effect to its host.

/// A message from an effect to its host.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Report<'a> {
    /// The share of the energy at equally spaced pans from -1 to 1.
    PanHistograms {
        /// The histogram of the input.
        before: &'a [f32],
        /// The histogram of the output.
        after: &'a [f32],
        /// The number of frames that the histograms cover.
        frames: usize,
    },
    /// A warning for the listener, as a sentence.
    Warning(&'static str),
}
