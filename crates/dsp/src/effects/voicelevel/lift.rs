//! The spectral effect, which separates the speech from the background, measures both, and raises the speech.
//!
//! The front pair and the centre channel each have an instance.

use std::f32::consts::FRAC_1_SQRT_2;

use super::weighting::Weighting;
use crate::effect::{Needs, Powers, SpectralContext, SpectralEffect, SpeechGain};
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::{Spectrum, load_pair};
use crate::stereo::pan;
use crate::voice::{MASK_HOPS, Target, VoiceGains, VoiceQuery};

pub(super) struct SpeechLifter {
    /// The factors by which each bin's power adds to the loudness.
    loudness_weights: Floats,
    /// The index of the group's first channel, under which its measurement goes to the sidechain.
    first_channel: usize,
}

/// Returns the left and the right channel of the speech.
#[inline(always)]
fn select_speech<S: Simd>(
    simd: S,
    gains: &VoiceGains,
    at: usize,
    [left, right]: [Bins<S>; 2],
) -> [Bins<S>; 2] {
    let (mid, side) = gains.apply(simd, at, (left + right) * FRAC_1_SQRT_2, (right - left) * FRAC_1_SQRT_2);
    [(mid - side) * FRAC_1_SQRT_2, (mid + side) * FRAC_1_SQRT_2]
}

impl SpeechLifter {
    pub fn new(framing: &Framing, first_channel: usize) -> Self {
        let weighting = Weighting::new(framing.rate);
        let window = framing.analysis_window();
        // The scale follows from Parseval's theorem, for spectra in which a full-scale sine peaks at 1.
        let scale = window.iter().sum::<f32>().powi(2)
            / (2.0 * framing.size as f32 * window.iter().map(|weight| weight * weight).sum::<f32>());
        let mut loudness_weights = zeros(framing.bins());
        for bin in 1..framing.bins() {
            loudness_weights[bin] = scale * weighting.power_gain(bin as f32 * framing.bin_hz());
        }
        Self { loudness_weights, first_channel }
    }

    fn measure(&self, gains: &VoiceGains, analysis: &[Spectrum; 2]) -> Powers {
        vectorised!(simd => {
            let mut speech = Lanes::splat(simd, TINY);
            let mut background = Lanes::splat(simd, TINY);
            for at in analysis[0].steps() {
                let [left, right] = load_pair(simd, analysis, at);
                let [speech_left, speech_right] = select_speech(simd, gains, at, [left, right]);
                let weight = load(simd, &self.loudness_weights, at);
                speech = (speech_left.power() + speech_right.power()).mul_add(weight, speech);
                let power = (left - speech_left).power() + (right - speech_right).power();
                background = power.mul_add(weight, background);
            }
            let speech = speech.reduce_sum();
            let background = background.reduce_sum();
            // The mask selects only speech, but the network has also measured the whole voice.
            let found = gains.powers;
            let singing = (speech + background) * (found.voice - found.speech).max(0.0) / (found.total + TINY);
            Powers { speech, background, singing: singing.min(background) }
        })
    }
}

impl SpectralEffect for SpeechLifter {
    fn reset(&mut self) {}

    fn prepare(&mut self, _: &Controls) -> Needs {
        let query =
            VoiceQuery { target: Target::SpeechToLift, direction: pan::gains_f32(0.0), keeps_voice: true };
        Needs { voice: Some(query), hold_hops: Some(MASK_HOPS) }
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let (Some(gains), [first, second]) = (context.voice, output) else { return };
        let powers = self.measure(gains, context.analysis);
        context.sidechain.send(self.first_channel, powers);
        let limited = |SpeechGain { gain, max_power }| gain.min((max_power / powers.speech.max(TINY)).sqrt());
        let added_gain = (context.sidechain.speech_gain.get().map_or(1.0, limited) - 1.0).max(0.0);
        vectorised!(simd => for at in first.steps() {
            let [left, right] = load_pair(simd, input, at);
            let speech = select_speech(simd, gains, at, [left, right]);
            first.store(at, left + speech[0] * added_gain);
            second.store(at, right + speech[1] * added_gain);
        });
    }
}
