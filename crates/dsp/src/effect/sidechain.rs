//! The sidechain, which connects the instances of one effect within a stage.
//!
//! `voicelevel` needs one gain for all channels, but finds speech in the spectra of each channel group. So its spectral
//! instances send their measurements to a linked time effect, which sends back the gain for the speech.

use std::cell::Cell;

/// The loudness-weighted powers of a frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Powers {
    pub speech: f32,
    pub background: f32,
}

/// The gain that the spectral instances apply to speech.
#[derive(Clone, Copy)]
pub(crate) struct SpeechGain {
    pub gain: f32,
    /// The gain is one hop old, so it is reduced in a frame whose speech would exceed this power.
    pub max_power: f32,
}

pub(crate) struct Sidechain {
    /// The latest measurement of each group, at the index of the group's first channel.
    powers: Vec<Cell<Powers>>,
    /// It is `None` while the linked effect is off. Until then the effect keeps running, even in bypass, because its
    /// gains are too large for a short crossfade.
    pub speech_gain: Cell<Option<SpeechGain>>,
}

impl Sidechain {
    /// Creates a sidechain whose measurements cover the first `channels` of the stage's output.
    pub fn new(channels: usize) -> Self {
        Self { powers: vec![Cell::default(); channels], speech_gain: Cell::default() }
    }

    /// Returns the number of channels, from the first, that the measurements cover.
    pub fn channels(&self) -> usize {
        self.powers.len()
    }

    pub fn reset(&self) {
        for powers in &self.powers {
            powers.take();
        }
        self.speech_gain.set(None);
    }

    /// Stores the measurement of the group that starts at `first_channel`.
    pub fn send(&self, first_channel: usize, powers: Powers) {
        if let Some(stored) = self.powers.get(first_channel) {
            stored.set(powers);
        }
    }

    /// Returns the sum of all groups' measurements.
    pub fn total(&self) -> Powers {
        self.powers.iter().map(Cell::get).fold(Powers::default(), |sum, powers| Powers {
            speech: sum.speech + powers.speech,
            background: sum.background + powers.background,
        })
    }
}
