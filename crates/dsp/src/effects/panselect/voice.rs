//! The voice and speech methods, which select the singing or speech that the [network](crate::voice) finds at any pan.
//!
//! Below the default width, the selection also narrows to the expected position.

use super::mode_gains::ModeGains;
use super::params::{DEFAULT_XI, Method, Mode, PAN};
use crate::effect::{Powers, SpectralContext};
use crate::params::controls::{Controls, smoothing};
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::{Spectrum, load_pair};
use crate::stereo::pan;
use crate::voice::{Target, VoiceGains, VoicePowers, VoiceQuery};

const AVERAGING_SECONDS: f32 = 0.02;
/// At half the default width, half of a voice is selected where its mid has this many times the power of its side.
const STRICTNESS: f32 = 3.0;

/// Returns the request for the voice mask.
pub(super) fn voice_query(controls: &Controls, target: Target, gains: &ModeGains) -> VoiceQuery {
    let lifts_speech = target == Target::Speech && controls.choice::<Mode>() == Mode::Enhance;
    VoiceQuery {
        target: if lifts_speech { Target::SpeechToLift } else { target },
        direction: pan::gains_f32(controls.get(PAN).into()),
        // Only raising a voice keeps it. After removing or isolating one, the network finds a different sound.
        keeps_voice: gains.input == 1.0 && gains.part >= 0.0 && gains.moved == 0.0,
    }
}

/// Tells the [ducker](super::ducker) how much of the selected kind of voice the network has found in a group.
pub(super) fn send_powers(context: SpectralContext, mask: &VoiceGains, first_channel: usize) {
    let VoicePowers { voice, speech, total } = mask.powers;
    // For the voice method, singing counts as speech.
    let speech = if context.controls.choice::<Method>() == Method::Speech { speech } else { voice };
    context
        .sidechain
        .send(first_channel, Powers { speech, background: total - speech, singing: voice - speech });
}

pub(super) struct VoiceSelector {
    /// The running means of the powers along and across the expected position, with a vector of margin at each end.
    along: Floats,
    across: Floats,
}

impl VoiceSelector {
    pub fn new(framing: &Framing) -> Self {
        Self { along: zeros(framing.bins() + 2 * LANES), across: zeros(framing.bins() + 2 * LANES) }
    }

    pub fn reset(&mut self) {
        self.along.fill(0.0);
        self.across.fill(0.0);
    }

    /// Writes the voice, as it is spread over both channels.
    pub fn select(
        &mut self,
        pan: f32,
        xi: f32,
        context: SpectralContext,
        input: &[Spectrum; 2],
        part: &mut [Spectrum],
    ) {
        let [cosine, sine] = pan::gains_f32(pan.into());
        let Some(gains) = context.voice else {
            for channel in part {
                channel.clear();
            }
            return;
        };
        let strictness = STRICTNESS * (DEFAULT_XI as f32 / xi - 1.0);
        vectorised!(simd => for at in input[0].steps() {
            let [left, right] = gains.select(simd, at, load_pair(simd, input, at), [cosine, sine]);
            part[0].store(at, left);
            part[1].store(at, right);
        });
        if strictness > 0.0 {
            self.update_means([cosine, sine], context.analysis, context.seconds);
            self.narrow(strictness, part);
        }
    }

    fn update_means(&mut self, [cosine, sine]: [f32; 2], analysis: &[Spectrum; 2], seconds: f32) {
        let step = smoothing(seconds, AVERAGING_SECONDS);
        vectorised!(simd => for at in analysis[0].steps() {
            let [left, right] = load_pair(simd, analysis, at);
            smooth(&mut self.along, at + LANES, (left * cosine + right * sine).power(), step);
            smooth(&mut self.across, at + LANES, (right * cosine - left * sine).power(), step);
        });
    }

    fn narrow(&self, strictness: f32, part: &mut [Spectrum]) {
        vectorised!(simd => for at in part[0].steps() {
            let off_target = three_bin_sum(simd, &self.across, at) / three_bin_sum(simd, &self.along, at);
            let off_target = (off_target * strictness).clamp(1e-5, 1e4);
            for channel in part.iter_mut() {
                channel.store(at, channel.load(simd, at) * (1.0 / off_target.mul_add(off_target, 1.0)));
            }
        });
    }
}
