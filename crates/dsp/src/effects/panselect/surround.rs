//! Applies the voice and speech methods to the rears, the sides, the LFE and any further channels of surround sound.
//!
//! A run of the network for each pair would cost too much. So the front pair's network analyses a downmix of all these
//! channels and the front pair, and each of them gets the same mask.

use super::mode_gains::ModeGains;
use super::params::{PAN, XI, selects_voice};
use super::voice::VoiceSelector;
use crate::effect::{Needs, SpectralContext, SpectralEffect};
use crate::params::Settings;
use crate::params::controls::Controls;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::voice::MASK_HOPS;

pub(super) struct SurroundSelector {
    voice: VoiceSelector,
    gains: ModeGains,
    /// A voice can be moved within a pair, but not within a single channel.
    is_pair: bool,
}

impl SurroundSelector {
    pub fn new(framing: &Framing, is_pair: bool) -> Self {
        Self { voice: VoiceSelector::new(framing), gains: ModeGains::default(), is_pair }
    }
}

impl SpectralEffect for SurroundSelector {
    fn reset(&mut self) {
        self.voice.reset();
    }

    fn prepare(&mut self, controls: &Controls) -> Needs {
        self.gains.advance(controls);
        Needs { voice: None, hold_hops: Some(MASK_HOPS) }
    }

    fn is_active(&self, settings: &Settings) -> bool {
        selects_voice(settings)
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let controls = context.controls;
        context.sidechain.with_shared_mask(|mask| {
            let context = SpectralContext { voice: Some(mask), ..context };
            self.voice.select(controls.get(PAN), controls.get(XI), context, input, output);
        });
        let moved = if self.is_pair { self.gains.moved } else { 0.0 };
        ModeGains { moved, ..self.gains }.ducked(context).combine(context, input, output);
    }
}
