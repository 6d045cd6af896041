//! Decides how far the background is lowered when `lift` asks for more than raising the voice gives.
//!
//! The background is lowered only during a conversation, so that music and scenes without speech keep their level. The
//! evidence for a conversation builds up with each syllable and leaks away slowly. So the gain holds still through the
//! pauses between sentences, whereas a brief mistake of the network hardly moves it.

use super::params::{LIFT, Mode, RAISING_LIFT_DB, uses_voice};
use crate::effect::{Powers, Sidechain, TimeContext, TimeEffect};
use crate::fade::ease_between;
use crate::params::BYPASS;
use crate::simd::{TINY, copy};

/// A frame counts as speech as the speech's share of a group's power rises through this range.
const SPEECH_SHARES: [f32; 2] = [0.08, 0.35];
/// A voice counts as a speaker's as the share of it that is speech rises through this range.
const SPOKEN_SHARES: [f32; 2] = [0.35, 0.7];
/// Each group's share is taken as if this much of all channels' power were in it, so that a faint group counts little.
const SPILL: f32 = 0.01;
/// The background falls as the evidence, in seconds of speech, rises through this range.
const DUCKING_SECONDS: [f32; 2] = [0.02, 0.12];
/// The evidence leaks by this much in a second. From its maximum, it holds the gain for 3 s and then releases it in 1.7 s.
const LEAK_RATE: f32 = 0.06;
const MAX_SECONDS: f32 = 0.3;
/// Any other voice takes evidence away, because it would be lowered with the background.
const SINGING_LEAK_RATE: f32 = 0.3;

/// The linked effect. It passes the sound unchanged, because each group applies the gain to its own background.
pub(super) struct Ducker {
    hop_seconds: f32,
    speech_seconds: f32,
    /// The background's attenuation in dB.
    depth_db: f32,
}

impl Ducker {
    pub fn new(hop_seconds: f32) -> Self {
        Self { hop_seconds, speech_seconds: 0.0, depth_db: 0.0 }
    }
}

/// Returns the rate at which the evidence changes. The group with the most speech counts, which in a film is the centre,
/// however loud the music beside it is.
fn evidence_rate(sidechain: &Sidechain) -> f32 {
    let total = sidechain.total();
    let spill = SPILL * total.total() + TINY;
    let share = |powers: Powers| powers.speech / (powers.total() + spill);
    let is_speech = ease_between(sidechain.measurements().map(share).fold(0.0, f32::max), SPEECH_SHARES);
    let voice = total.speech + total.singing + TINY;
    let is_spoken = ease_between(total.speech / voice, SPOKEN_SHARES);
    let is_sung = (1.0 - is_spoken) * ease_between(voice / (total.total() + TINY), SPEECH_SHARES);
    is_speech * is_spoken - SINGING_LEAK_RATE * is_sung - LEAK_RATE
}

impl TimeEffect for Ducker {
    fn tail(&self) -> usize {
        0
    }

    fn reset(&mut self) {
        *self = Self::new(self.hop_seconds);
    }

    fn process(&mut self, context: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let TimeContext { controls, sidechain } = context;
        for (input, output) in input.iter().zip(output) {
            copy(input, output);
        }
        let is_bypassed = controls.is_on(BYPASS);
        if controls.is_first_hop() || is_bypassed {
            self.speech_seconds = 0.0;
        } else {
            let change = evidence_rate(sidechain) * self.hop_seconds;
            self.speech_seconds = (self.speech_seconds + change).clamp(0.0, MAX_SECONDS);
        }

        let lifts_voice = controls.choice::<Mode>() == Mode::Enhance && uses_voice(controls);
        let full_db = if lifts_voice { (controls.get(LIFT) - RAISING_LIFT_DB as f32).max(0.0) } else { 0.0 };
        self.depth_db =
            controls.smooth(self.depth_db, full_db * ease_between(self.speech_seconds, DUCKING_SECONDS));
        sidechain.background_gain.set(10_f32.powf(-self.depth_db / 20.0));
    }
}
