//! Applies the voice and speech methods to the centre channel of surround sound.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, SQRT_2};

use super::mode_gains::ModeGains;
use super::params::{FLOOR, HOLD_HOPS, Method, PAN, TARGET_PAN, XI, selects_voice};
use super::voice::{VoiceSelector, send_powers, voice_query};
use crate::effect::{Needs, SpectralContext, SpectralEffect};
use crate::params::Settings;
use crate::params::controls::Controls;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::voice::Target;

pub(super) struct CentreSelector {
    voice: VoiceSelector,
    gains: ModeGains,
    /// The target of the last method that had one. It is still needed while the effect fades out after a change.
    target: Target,
    channel: usize,
}

impl CentreSelector {
    pub fn new(framing: &Framing, channel: usize) -> Self {
        Self {
            voice: VoiceSelector::new(framing),
            gains: ModeGains::default(),
            target: Target::Voice,
            channel,
        }
    }
}

impl SpectralEffect for CentreSelector {
    fn reset(&mut self) {
        self.voice.reset();
    }

    fn prepare(&mut self, controls: &Controls) -> Needs {
        self.gains.advance(controls);
        self.target = controls.choice::<Method>().target().unwrap_or(self.target);
        Needs { voice: Some(voice_query(controls, self.target, &self.gains)), hold_hops: Some(HOLD_HOPS) }
    }

    fn is_active(&self, settings: &Settings) -> bool {
        selects_voice(settings)
    }

    fn process(&mut self, context: SpectralContext, input: &[Spectrum; 2], output: &mut [Spectrum]) {
        let SpectralContext { controls, band, .. } = context;
        if let Some(mask) = context.voice {
            send_powers(context, mask, self.channel);
        }
        self.voice.select(controls.get(PAN), controls.get(XI), context, input, &mut output[..2]);
        let ModeGains { input: input_gain, part: part_gain, moved } = self.gains.ducked(context);
        let floor = controls.get(FLOOR);
        // A moved voice is panned between the centre and the loudspeaker on that side.
        let target = controls.get(TARGET_PAN);
        let (side_gain, centre_gain) = (target.abs() * FRAC_PI_2).sin_cos();
        let to_sides = [target < 0.0, target > 0.0].map(|is_there| f32::from(is_there) * side_gain * moved);
        vectorised!(simd => for at in input[0].steps() {
            let centre = input[0].load(simd, at) * SQRT_2;
            let voice = (output[0].load(simd, at) + output[1].load(simd, at)) * FRAC_1_SQRT_2;
            let part = (centre * floor + voice * (1.0 - floor)) * load(simd, band.weights(), at);
            let added = part * (part_gain + (centre_gain - 1.0) * moved);
            let result = (centre * input_gain + added) * FRAC_1_SQRT_2;
            for (side, gain) in to_sides.into_iter().enumerate() {
                output[side].store(at, result);
                output[2 + side].store(at, part * gain);
            }
        });
    }
}
