//! A spectral effect with its smoothed controls, its band and its bypass.
//!
//! An effect that shares an STFT is bypassed in the spectra: its output fades to its input, and then it is skipped.

use super::chain_state::ChainState;
use crate::effect::{Needs, SpectralContext, SpectralEffect, SpectralInstance};
use crate::params::Settings;
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::band::Band;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::voice::VoiceGains;

/// The spectra and the side inputs that reach a slot in one frame. [`SpectralContext`] explains them.
#[derive(Clone, Copy)]
pub(super) struct SlotInput<'a> {
    pub input: &'a [Spectrum; 2],
    pub analysis: &'a [Spectrum; 2],
    pub probed: Option<&'a [Spectrum; 2]>,
    pub voice: Option<&'a VoiceGains>,
    pub seconds: f32,
}

pub(super) struct SpectralSlot {
    /// The effect's index in the chain.
    index: usize,
    pub controls: Controls,
    pub effect: Box<dyn SpectralEffect>,
    pub outputs: usize,
    /// What the effect has asked for in this hop.
    pub needs: Needs,
    band: Band,
    /// The share of the effect's output in the result, which is 0 in bypass.
    wet: f32,
    /// The frames that wait for the effect's look-ahead, oldest first. It is empty without a look-ahead.
    queue: Vec<[Spectrum; 2]>,
}

impl SpectralSlot {
    pub fn new(index: usize, settings: &Settings, instance: SpectralInstance, framing: &Framing) -> Self {
        let queued = if instance.look_ahead > 0 { instance.look_ahead + 1 } else { 0 };
        Self {
            index,
            controls: Controls::new(settings, framing.hop_seconds()),
            effect: instance.effect,
            outputs: instance.outputs,
            needs: Needs::default(),
            band: Band::new(framing.bins(), framing.bin_hz()),
            wet: 0.0,
            queue: vec![Spectrum::pair(framing.bins()); queued],
        }
    }

    pub fn reset(&mut self) {
        self.controls.reset();
        self.effect.reset();
        self.queue.as_flattened_mut().iter_mut().for_each(Spectrum::clear);
    }

    pub fn is_enabled(&self, chain: ChainState) -> bool {
        chain.is_enabled(self.index) && self.effect.is_active(&chain.settings[self.index])
    }

    /// Returns whether the effect has faded out. One with a look-ahead is never skipped, since its delay must stay.
    pub fn is_skipped(&self) -> bool {
        self.wet == 0.0 && self.queue.is_empty()
    }

    pub fn is_fading(&self) -> bool {
        self.wet > 0.0 && self.wet < 1.0
    }

    /// Advances the controls, the band and the bypass by one hop, and updates [`needs`](Self::needs).
    pub fn prepare(&mut self, chain: ChainState) {
        self.controls.advance(&chain.settings[self.index]);
        let was_skipped = self.is_skipped();
        self.wet = self.controls.smooth(self.wet, f32::from(self.is_enabled(chain)));
        if was_skipped && !self.is_skipped() {
            self.effect.reset();
        }
        self.band.advance(&self.controls);
        self.needs = self.effect.prepare(&self.controls);
    }

    pub fn process(&mut self, chain: ChainState, frame: SlotInput, output: &mut [Spectrum]) {
        let SlotInput { input, analysis, probed, voice, seconds } = frame;
        if let Some([left, right]) = self.queue.first_mut() {
            left.copy_from(&input[0]);
            right.copy_from(&input[1]);
            self.queue.rotate_left(1);
        }
        let input = self.queue.first().unwrap_or(input);
        let context = SpectralContext {
            controls: &self.controls,
            band: &self.band,
            analysis,
            voice,
            sidechain: &chain.sidechains[self.index],
            seconds,
            probed,
        };
        self.effect.process(context, input, output);
        if self.wet < 1.0 {
            mix_with_input(self.wet, input, output);
        }
    }
}

/// Fades the first two outputs to the input, and any others to silence.
fn mix_with_input(wet: f32, input: &[Spectrum; 2], output: &mut [Spectrum]) {
    vectorised!(simd => for (channel, output) in output.iter_mut().enumerate() {
        for at in output.steps() {
            let own = output.load(simd, at) * wet;
            output.store(at, if channel < 2 { own + input[channel].load(simd, at) * (1.0 - wet) } else { own });
        }
    });
}
