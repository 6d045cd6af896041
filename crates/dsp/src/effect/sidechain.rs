//! The sidechain, which connects the instances of one effect within a stage.
//!
//! The voice effects find speech in the spectra of each channel group, but need one gain for all channels. So their
//! spectral instances send their measurements to a linked time effect, which sends back that gain.

use std::cell::Cell;

use crate::voice::VoiceGains;

/// The powers of a frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Powers {
    pub speech: f32,
    pub background: f32,
    /// The part of the background that is a singing voice.
    pub singing: f32,
}

impl Powers {
    pub fn total(self) -> f32 {
        self.speech + self.background
    }

    pub fn scaled(self, gain: f32) -> Self {
        Self { speech: gain * self.speech, background: gain * self.background, singing: gain * self.singing }
    }
}

/// The gain that `voicelevel`'s spectral instances apply to speech.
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
    /// The gain that `panselect`'s spectral instances apply to all but the voice.
    pub background_gain: Cell<f32>,
    /// The front pair's voice mask, which the surround channels use too. It is `None` if there are none.
    shared_mask: Cell<Option<Box<VoiceGains>>>,
}

impl Sidechain {
    /// Creates a sidechain whose measurements cover the first `channels` of the stage's output, with room for a shared
    /// mask if its number of `bins` is given.
    pub fn new(channels: usize, bins: Option<usize>) -> Self {
        Self {
            powers: vec![Cell::default(); channels],
            speech_gain: Cell::default(),
            background_gain: Cell::new(1.0),
            shared_mask: Cell::new(bins.map(|bins| Box::new(VoiceGains::new(bins)))),
        }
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
        self.background_gain.set(1.0);
        self.with_shared_mask(VoiceGains::clear);
    }

    /// Stores the measurement of the group that starts at `first_channel`.
    pub fn send(&self, first_channel: usize, powers: Powers) {
        if let Some(stored) = self.powers.get(first_channel) {
            stored.set(powers);
        }
    }

    /// Returns each group's measurement.
    pub fn measurements(&self) -> impl Iterator<Item = Powers> {
        self.powers.iter().map(Cell::get)
    }

    /// Returns the sum of all groups' measurements.
    pub fn total(&self) -> Powers {
        self.measurements().fold(Powers::default(), |sum, powers| Powers {
            speech: sum.speech + powers.speech,
            background: sum.background + powers.background,
            singing: sum.singing + powers.singing,
        })
    }

    /// Lends the shared mask to `work`, if there is one.
    pub fn with_shared_mask(&self, work: impl FnOnce(&mut VoiceGains)) {
        if let Some(mut mask) = self.shared_mask.take() {
            work(&mut mask);
            self.shared_mask.set(Some(mask));
        }
    }
}
