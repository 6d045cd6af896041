//! Separates the voice from the backing and measures the position of each, for display.

use super::detector::{Input, Target, VoiceDetector};
use super::gains::VoiceGains;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::hops::HopBuffer;
use crate::spectral::stft::Analyzer;
use crate::stereo::azimuth::{AzimuthBuffers, Frame, StereoImage};
use crate::{Error, RATES, pan};

/// Finds a voice as `panselect method=voice` does. Only `new` allocates.
pub struct VoiceAnalyzer {
    hops: HopBuffer,
    analyzer: Analyzer,
    detector: VoiceDetector,
    gains: VoiceGains,
    voice: AzimuthBuffers,
    backing: AzimuthBuffers,
}

impl VoiceAnalyzer {
    /// Fails for a rate outside [`RATES`].
    pub fn new(rate: u32) -> Result<Self, Error> {
        if !RATES.contains(&rate) {
            return Err(Error::Rate(rate));
        }
        let framing = Framing::balanced(rate);
        Ok(Self {
            hops: HopBuffer::new(framing.hop),
            analyzer: Analyzer::new(&framing),
            detector: VoiceDetector::new(&framing, false),
            gains: VoiceGains::new(framing.bins()),
            voice: AzimuthBuffers::new(framing.bins()),
            backing: AzimuthBuffers::new(framing.bins()),
        })
    }

    /// Takes interleaved stereo of any length. After every hop, `on_frames` gets the voice's frame and the backing's.
    pub fn push(&mut self, mut interleaved: &[f32], mut on_frames: impl FnMut(Frame<'_>, Frame<'_>)) {
        while self.hops.fill(&mut interleaved) {
            self.analyze();
            on_frames(self.voice.frame(), self.backing.frame());
        }
    }

    fn analyze(&mut self) {
        let centre = pan::gains_f32(0.0);
        self.detector.push([&self.hops.left, &self.hops.right], centre, Input::Unrelated);
        self.detector.write_gains(Target::Voice, &mut self.gains);
        let [left, right] = self.analyzer.push(&self.hops.left, &self.hops.right);
        vectorised!(simd => for at in left.steps() {
            let mix = [left.load(simd, at), right.load(simd, at)];
            let voice = self.gains.select(simd, at, mix, centre);
            self.voice.store(at, StereoImage::new(voice[0], voice[1]));
            self.backing.store(at, StereoImage::new(mix[0] - voice[0], mix[1] - voice[1]));
        });
    }
}
