//! The voice and speech methods: select what the [network](crate::voice) takes for singing or speech, wherever it is.
//!
//! Below the default width, the selection also narrows to the expected position.

use super::DEFAULT_XI;
use crate::effect::SpectralContext;
use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

const AVERAGING_SECONDS: f32 = 0.02;
/// At half the default width, half of a voice is selected where its mid has this many times the power of its side.
const STRICTNESS: f32 = 3.0;

pub(super) struct Voice {
    /// Running means of the powers along and across the expected position, with a vector of margin at each end.
    along: Floats,
    across: Floats,
}

impl Voice {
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
        let [cosine, sine] = crate::pan::gains_f32(pan.into());
        let Some(gains) = context.voice else { return part.iter_mut().for_each(Spectrum::clear) };
        let strictness = STRICTNESS * (DEFAULT_XI as f32 / xi - 1.0);
        vectorised!(simd => for at in input[0].steps() {
            let [left, right] = gains.select(simd, at, [input[0].load(simd, at), input[1].load(simd, at)], [cosine, sine]);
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
            let (left, right) = (analysis[0].load(simd, at), analysis[1].load(simd, at));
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
