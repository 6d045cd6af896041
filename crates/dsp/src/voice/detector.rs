//! Runs the network beside an effect, on frames of its own that are lined up with the effect's.

use super::bands::Mask;
use super::features::Features;
use super::gains::{Spread, VoiceGains};
use super::look_ahead::LookAhead;
use super::network::Network;
use crate::delay_line::DelayLine;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::{Analyzer, Unwindower};

/// What is to be found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    /// Singing and speech.
    Voice,
    Speech,
    /// Speech, with gains that are [sharpened](VoiceGains::sharpen).
    SpeechToLift,
}

/// The length of the network's frames: that of 2048 samples at 48 kHz, so that it hears every pitch as it learned it.
/// It is the nearest that transforms fast.
fn frame_size(rate: u32) -> usize {
    let wanted = 2048 * rate as usize / 48_000;
    let without = |size: usize, factor: usize| {
        (0..).map(|power| size / factor.pow(power)).find(|rest| rest % factor != 0)
    };
    let is_fast = |&size: &usize| [2, 3, 5, 7, 11, 13].into_iter().try_fold(size, without) == Some(1);
    (16..2 * wanted).step_by(16).filter(is_fast).min_by_key(|size| size.abs_diff(wanted)).unwrap_or(2048)
}

/// 2 if the effect's frames are long enough for looking ahead, and otherwise 1.
fn scale_for(effect: &Framing) -> usize {
    if 2 * effect.span > 3 * frame_size(effect.rate) { 2 } else { 1 }
}

/// Whether the network's frames can be cut from an effect's.
pub(crate) fn can_share_frames(effect: &Framing) -> bool {
    effect.hop <= Framing::balanced(effect.rate).hop
        && effect.size >= scale_for(effect) * frame_size(effect.rate)
}

/// Describes the frames of one length.
pub(super) struct FeatureExtractor {
    size: usize,
    analyzer: Analyzer,
    pub features: Features,
}

impl FeatureExtractor {
    fn new(rate: u32, scale: usize) -> Self {
        let size = scale * frame_size(rate);
        Self {
            size,
            analyzer: Analyzer::new(&Framing { rate, size, span: size, hop: size / 2 }),
            features: Features::new(scale),
        }
    }

    fn describe(&mut self, direction: [f32; 2]) -> &[f32] {
        self.features.update(self.analyzer.analyse(), direction);
        self.features.values()
    }
}

/// Listens to a stereo pair, and gives [`VoiceGains`] for the bins of an effect's frames.
pub(crate) struct VoiceDetector {
    /// Where the effect's frames are longer than the network's, these bring the middles of both together.
    delays: [DelayLine; 2],
    delay: usize,
    hop: usize,
    /// Frames of sound since the network last ran.
    waiting: usize,
    has_new_mask: bool,
    /// For the ordinary frames, and for the long ones if it looks ahead.
    pub(super) extractors: Vec<FeatureExtractor>,
    network: Network,
    /// Whether the effect's frames are so short that they come after the network's.
    predicts: bool,
    look_ahead: Option<LookAhead>,
    spread: Spread,
    direction: [f32; 2],
    /// For an effect that may come after others, if its frames hold the network's.
    unwindower: Option<Unwindower>,
    awaits_frame: bool,
}

impl VoiceDetector {
    pub fn new(effect: &Framing, may_follow: bool) -> Self {
        let size = frame_size(effect.rate);
        let scale = scale_for(effect);
        let delay = effect.span.saturating_sub(scale * size) / 2;
        // Whole hops of the effect, if those are the shorter, so that it gets each result at once.
        let hop = Framing::balanced(effect.rate).hop;
        let hop = if effect.hop < hop { (hop + effect.hop / 2) / effect.hop * effect.hop } else { hop };
        Self {
            delays: [(); 2].map(|()| DelayLine::new(delay + effect.hop)),
            delay,
            hop,
            waiting: 0,
            has_new_mask: false,
            extractors: (1..=scale).map(|scale| FeatureExtractor::new(effect.rate, scale)).collect(),
            network: Network::new(),
            predicts: 3 * effect.span < 2 * size,
            look_ahead: (scale == 2).then(LookAhead::new),
            spread: Spread::new(scale, effect.bins(), (scale * size) as f32 / effect.size as f32),
            direction: [0.0; 2],
            unwindower: (may_follow && can_share_frames(effect)).then(|| Unwindower::new(effect)),
            awaits_frame: false,
        }
    }

    pub fn reset(&mut self) {
        self.clear_samples();
        self.extractors.iter_mut().for_each(|extractor| extractor.features.reset());
        self.network.reset();
        self.look_ahead.iter_mut().for_each(LookAhead::reset);
    }

    /// Drops the samples but keeps the network's memory, without which it can take a second to know speech again.
    pub fn clear_samples(&mut self) {
        self.delays.iter_mut().for_each(DelayLine::clear);
        self.waiting = 0;
        self.extractors.iter_mut().for_each(|extractor| extractor.analyzer.reset());
    }

    /// Takes over the network's memory from a detector that this one replaces.
    pub fn inherit(&mut self, earlier: &Self) {
        self.network.copy_state_from(&earlier.network);
    }

    /// Whether the last call to [`push`](Self::push) has ended one of the network's frames.
    pub fn has_new_mask(&self) -> bool {
        self.has_new_mask
    }

    /// Takes one of the effect's hops. `direction` holds the left and right gain of the target's expected position.
    /// If the sound `has_changed` on its way to the effect, the network waits to [`push_frame`](Self::push_frame) that.
    pub fn push(&mut self, [left, right]: [&[f32]; 2], direction: [f32; 2], has_changed: bool) {
        self.delays[0].push(left);
        self.delays[1].push(right);
        (self.has_new_mask, self.direction) = (self.waiting + left.len() >= self.hop, direction);
        self.awaits_frame = self.has_new_mask && has_changed && self.unwindower.is_some();
        let mut taken = 0;
        while taken < left.len() {
            let frames = (left.len() - taken).min(self.hop - self.waiting);
            let [first, second] =
                self.delays.each_ref().map(|past| &past.latest(self.delay + left.len())[taken..][..frames]);
            self.extractors.iter_mut().for_each(|extractor| extractor.analyzer.append(first, second));
            taken += frames;
            self.waiting = (self.waiting + frames) % self.hop;
            if self.waiting == 0 && !self.awaits_frame {
                self.decide();
            }
        }
    }

    /// Takes the frame that reaches the effect, if the network is waiting for one. Those samples exist only as spectra.
    pub fn push_frame(&mut self, frame: &[Spectrum; 2]) {
        if let (true, Some(unwindower)) = (std::mem::take(&mut self.awaits_frame), &mut self.unwindower) {
            let samples = unwindower.samples(frame);
            for extractor in &mut self.extractors {
                let [left, right] = samples
                    .each_ref()
                    .map(|all| &all[all.len() - self.delay - extractor.size..][..extractor.size]);
                extractor.analyzer.append(left, right);
            }
            self.decide();
        }
    }

    fn decide(&mut self) {
        self.network.run(self.extractors[0].describe(self.direction), self.predicts);
        if let Some(look_ahead) = &mut self.look_ahead {
            look_ahead.run(&mut self.network, self.extractors[1].describe(self.direction));
        }
    }

    pub(super) fn masks(&self) -> &[Mask] {
        self.look_ahead.as_ref().map_or(&self.network.masks, |look_ahead| &look_ahead.masks)
    }

    /// Writes the gains from the latest frame that the network has heard.
    pub fn write_gains(&self, target: Target, gains: &mut VoiceGains) {
        self.spread.apply(&self.masks()[usize::from(target != Target::Voice)].gains, gains);
        if target == Target::SpeechToLift {
            gains.sharpen();
        }
    }
}
