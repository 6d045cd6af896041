//! Tells how much of the latest sound is a voice, for a front end to show.

use super::detector::{Target, VoiceDetector};
use super::gains::Gains;
use crate::engine::interleaving::repair;
use crate::params::controls::smoothing;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::stft::Analyzer;
use crate::{Error, RATES, pan};

const AVERAGING_SECONDS: f32 = 0.3;
/// -70 dB. Sound far below it counts as no voice.
const QUIETEST_POWER: f32 = 1e-7;

/// Listens for a voice as `panselect method=voice` does. Only `new` allocates.
pub struct VoiceMeter {
    detector: VoiceDetector,
    gains: Gains,
    analyzer: Analyzer,
    hop: usize,
    hops: [Vec<f32>; 2],
    /// Each bin's power, and that of the voice in it.
    powers: [Floats; 2],
    /// Running means of their sums.
    mix: f32,
    voice: f32,
    step: f32,
}

impl VoiceMeter {
    /// Fails for a rate outside [`RATES`].
    pub fn new(rate: u32) -> Result<Self, Error> {
        if !RATES.contains(&rate) {
            return Err(Error::Rate(rate));
        }
        let framing = Framing::balanced(rate);
        Ok(Self {
            detector: VoiceDetector::new(&framing, false),
            gains: Gains::new(framing.bins()),
            analyzer: Analyzer::new(&framing),
            hop: framing.hop,
            hops: [(); 2].map(|()| Vec::with_capacity(framing.hop)),
            powers: [(); 2].map(|()| zeros(framing.bins())),
            mix: 0.0,
            voice: 0.0,
            step: smoothing(framing.hop_seconds(), AVERAGING_SECONDS),
        })
    }

    /// Takes any number of left and right pairs.
    pub fn push(&mut self, interleaved: &[f32]) {
        for pair in interleaved.as_chunks::<2>().0 {
            self.hops.iter_mut().zip(pair).for_each(|(hop, &sample)| hop.push(repair(sample)));
            if self.hops[0].len() == self.hop {
                self.measure();
                self.hops.iter_mut().for_each(Vec::clear);
            }
        }
    }

    /// The voice's share of the power in the middle of the mix, from 0 to about 1.
    pub fn share(&self) -> f32 {
        self.voice / (self.mix + QUIETEST_POWER)
    }

    fn measure(&mut self) {
        self.detector.listen(&self.hops[0], &self.hops[1], pan::exact_gains(0.0), false);
        self.detector.spread(Target::Voice, &mut self.gains);
        let [left, right] = self.analyzer.push(&self.hops[0], &self.hops[1]);
        let (gains, [mix, voice]) = (&self.gains, &mut self.powers);
        vectorised!(simd => for at in left.steps() {
            let (power, share) = ((left.load(simd, at) + right.load(simd, at)).power(), gains.share(simd, at));
            store(power, mix, at);
            store(power * share * share, voice, at);
        });
        // The offset keeps the means clear of the denormal range.
        self.mix += self.step * (mix.iter().sum::<f32>() + TINY - self.mix);
        self.voice += self.step * (voice.iter().sum::<f32>() + TINY - self.voice);
    }
}
