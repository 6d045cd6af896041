//! Finds singing and speech in a mix, with their doubles and reverberation.
//!
//! Position alone cannot do that, because real vocals are wide, and drums and bass share the centre. So each frame is
//! described by [`features`], and a small causal [`network`] turns those into a mask that selects the voice. The
//! network always analyses frames of 43 ms, whatever the rate and the frames of the effect that uses it.

pub(crate) mod analyzer;
mod bands;
mod detector;
mod features;
mod gains;
mod layers;
mod look_ahead;
mod matrix;
mod network;
mod pool;
#[cfg(test)]
mod tests;
mod weights;

pub(crate) use detector::{Input, MASK_HOPS, Target, VoiceDetector, can_share_frames};
pub(crate) use gains::{VoiceGains, VoicePowers};
pub(crate) use pool::{DetectorPool, VoiceQuery};
