//! Takes the voice from the rest and tells where each lies, for a front end to show.

use super::detector::{Target, VoiceDetector};
use super::gains::Gains;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::hops::Hops;
use crate::spectral::stft::Analyzer;
use crate::stereo::azimuth::{AzimuthBuffers, Frame, StereoImage};
use crate::{Error, RATES, pan};

/// Finds a voice as `panselect method=voice` does. Only `new` allocates.
pub struct VoiceAnalyzer {
    hops: Hops,
    analyzer: Analyzer,
    detector: VoiceDetector,
    gains: Gains,
    voice: AzimuthBuffers,
    rest: AzimuthBuffers,
}

impl VoiceAnalyzer {
    /// Fails for a rate outside [`RATES`].
    pub fn new(rate: u32) -> Result<Self, Error> {
        if !RATES.contains(&rate) {
            return Err(Error::Rate(rate));
        }
        let framing = Framing::balanced(rate);
        Ok(Self {
            hops: Hops::new(framing.hop),
            analyzer: Analyzer::new(&framing),
            detector: VoiceDetector::new(&framing, false),
            gains: Gains::new(framing.bins()),
            voice: AzimuthBuffers::new(framing.bins()),
            rest: AzimuthBuffers::new(framing.bins()),
        })
    }

    /// Takes any number of left and right pairs. For each hop, `each` gets the voice's frame and that of the rest.
    pub fn push(&mut self, mut interleaved: &[f32], mut each: impl FnMut(Frame<'_>, Frame<'_>)) {
        while self.hops.fill(&mut interleaved) {
            self.analyze();
            each(self.voice.frame(), self.rest.frame());
        }
    }

    fn analyze(&mut self) {
        let centre = pan::gains_f32(0.0);
        self.detector.listen(&self.hops.left, &self.hops.right, centre, false);
        self.detector.spread(Target::Voice, &mut self.gains);
        let [left, right] = self.analyzer.push(&self.hops.left, &self.hops.right);
        vectorised!(simd => for at in left.steps() {
            let mix = [left.load(simd, at), right.load(simd, at)];
            let voice = self.gains.select(simd, at, mix, centre);
            self.voice.store(at, StereoImage::new(voice[0], voice[1]));
            self.rest.store(at, StereoImage::new(mix[0] - voice[0], mix[1] - voice[1]));
        });
    }
}
