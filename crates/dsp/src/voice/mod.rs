//! Finds singing and speech in a mix, with their doubles and reverberation.
//!
//! Position alone cannot do it: real vocals are wide, and drums and bass share the centre. So each frame is
//! described by [`cues`], and a small causal [`network`] turns those into gains that keep the voice.
//! The network always hears frames of about 43 ms, whatever the frames of the effect that uses it.

mod cues;
mod integer_matrix;
mod layers;
mod matrix;
pub(crate) mod meter;
mod network;
#[cfg(test)]
mod tests;
mod weights;

use crate::engine::history::History;
use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::Analyzer;
use cues::{CELLS, Cues};
use network::Network;

/// What keeps the voice, in each cell or in each bin.
///
/// The mid is the mix along the direction in which the voice is expected, and the side is the mix across it.
pub(crate) struct Gains {
    mid: Floats,
    /// Cancels in the mid what the side knows of other instruments.
    side_to_mid: Floats,
    side: Floats,
}

impl Gains {
    fn new(length: usize) -> Self {
        Self { mid: zeros(length), side_to_mid: zeros(length), side: zeros(length) }
    }

    fn each_mut(&mut self) -> [&mut Floats; 3] {
        [&mut self.mid, &mut self.side_to_mid, &mut self.side]
    }

    /// The share of the mid that is voice.
    #[inline(always)]
    pub fn share<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        load(simd, &self.mid, at)
    }

    /// The voice's mid and side, from those of the mix.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, at: usize, mid: Bins<S>, side: Bins<S>) -> (Bins<S>, Bins<S>) {
        let voice_mid = mid * self.share(simd, at) + side * load(simd, &self.side_to_mid, at);
        (voice_mid, side * load(simd, &self.side, at))
    }
}

/// Where one of the effect's bins lies between two cells.
struct Place {
    cell: usize,
    toward_next: f32,
}

/// Listens to a stereo pair, and keeps [`Gains`] for the bins of an effect's frames.
pub(crate) struct VoiceDetector {
    /// Where the effect's frames are longer than the network's, these bring the middles of both together.
    delays: [History; 2],
    delay: usize,
    analyzer: Analyzer,
    hop: usize,
    /// Frames of sound since the network last ran.
    waiting: usize,
    has_news: bool,
    cues: Cues,
    network: Network,
    places: Vec<Place>,
    gains: Gains,
}

impl VoiceDetector {
    pub fn new(effect: &Framing) -> Self {
        let own = Framing::balanced(effect.rate);
        let delay = effect.span.saturating_sub(own.size) / 2;
        let centres: Vec<f32> = (0..CELLS).map(cues::centre_bin).collect();
        let place = |bin: usize| {
            let own_bin = bin as f32 * (own.size as f32 / effect.size as f32);
            let cell = centres.partition_point(|&centre| centre <= own_bin).clamp(1, CELLS - 1) - 1;
            Place {
                cell,
                toward_next: ((own_bin - centres[cell]) / (centres[cell + 1] - centres[cell])).min(1.0),
            }
        };
        Self {
            delays: [(); 2].map(|()| History::new(delay + effect.hop)),
            delay,
            analyzer: Analyzer::new(&own),
            hop: own.hop,
            waiting: 0,
            has_news: false,
            cues: Cues::new(),
            network: Network::new(),
            places: (0..effect.bins()).map(place).collect(),
            gains: Gains::new(effect.bins()),
        }
    }

    pub fn reset(&mut self) {
        self.delays.iter_mut().for_each(History::clear);
        self.analyzer.reset();
        self.waiting = 0;
        self.cues.reset();
        self.network.reset();
        self.gains.each_mut().into_iter().for_each(|gains| gains.fill(0.0));
    }

    /// Whether the gains changed in the last call to [`listen`](Self::listen).
    pub fn has_news(&self) -> bool {
        self.has_news
    }

    /// From the latest frame that the network has heard.
    pub fn gains(&self) -> &Gains {
        &self.gains
    }

    /// Takes one of the effect's hops. `direction` holds the left and right gain of the voice's expected position.
    pub fn listen(&mut self, left: &[f32], right: &[f32], direction: [f32; 2]) {
        self.delays[0].push(left);
        self.delays[1].push(right);
        self.has_news = self.waiting + left.len() >= self.hop;
        let mut taken = 0;
        while taken < left.len() {
            let frames = (left.len() - taken).min(self.hop - self.waiting);
            let [first, second] =
                self.delays.each_ref().map(|past| &past.latest(self.delay + left.len())[taken..][..frames]);
            self.analyzer.append(first, second);
            taken += frames;
            self.waiting = (self.waiting + frames) % self.hop;
            if self.waiting == 0 {
                let spectra: &[Spectrum; 2] = self.analyzer.analyse();
                self.cues.update(spectra, direction);
                self.network.run(self.cues.values());
                self.spread_over_bins();
            }
        }
    }

    fn spread_over_bins(&mut self) {
        let [mid, side_to_mid, side] = self.network.gains.each_mut().map(|cells| &cells[..CELLS]);
        let bins = self.gains.mid.iter_mut().zip(&mut *self.gains.side_to_mid).zip(&mut *self.gains.side);
        for (((first, second), third), &Place { cell, toward_next }) in bins.zip(&self.places) {
            let between = |cells: &[f32]| cells[cell] + toward_next * (cells[cell + 1] - cells[cell]);
            (*first, *second, *third) = (between(mid), between(side_to_mid), between(side));
        }
    }
}
