//! Runs the voice network beside an effect, on frames of its own that are aligned with the effect's.

use super::bands::Mask;
use super::features::Features;
use super::gains::{Interpolator, VoiceGains, VoicePowers};
use super::look_ahead::LookAhead;
use super::network::Network;
use crate::delay_line::DelayLine;
use crate::simd::{LANES, sum};
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::spectral::stft::{Analyzer, FrameInverter};

/// A new mask comes once in this many hops of the low-latency mode, so gains that follow it can be held for as long.
pub(crate) const MASK_HOPS: usize = 8;
/// A network that skips frames runs on every second one while the voice has this share of the power, which costs about
/// 0.5 dB of accuracy. Otherwise it runs on every fourth.
const MIN_VOICE_SHARE: f32 = 0.02;
/// Any network runs on every second frame once the voice has had less than this share of the power for `IDLE_FRAMES`,
/// which is 2 s. That delays the start of a voice by one frame at most.
const IDLE_VOICE_SHARE: f32 = 1e-4;
const IDLE_FRAMES: usize = 94;

/// The kind of sound that a mask selects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    /// Singing and speech.
    Voice,
    Speech,
    /// Speech, with gains that are [sharpened](VoiceGains::sharpen).
    SpeechToLift,
}

/// How the samples that a detector is given relate to the frame that reaches its effect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Input {
    /// There is no such frame, or it is made of other samples.
    Unrelated,
    /// The frame is made of these samples.
    Same,
    /// Earlier effects have processed these samples, and only the frame holds the result.
    Processed,
}

/// Returns the length of the network's frames. It is the fast FFT size nearest in duration to 2048 samples at 48 kHz,
/// so that each frequency falls into the same bin as in training.
fn frame_size(rate: u32) -> usize {
    let ideal = 2048 * rate as usize / 48_000;
    let remove_factor = |size: usize, factor: usize| {
        (0..).map(|power| size / factor.pow(power)).find(|quotient| quotient % factor != 0)
    };
    let is_fast = |&size: &usize| [2, 3, 5, 7, 11, 13].into_iter().try_fold(size, remove_factor) == Some(1);
    (16..2 * ideal).step_by(16).filter(is_fast).min_by_key(|size| size.abs_diff(ideal)).unwrap_or(2048)
}

/// Returns the scale of the network's longest frames: 2 if the effect's frames allow a look-ahead, and otherwise 1.
fn scale_for(effect: &Framing) -> usize {
    if 2 * effect.span > 3 * frame_size(effect.rate) { 2 } else { 1 }
}

/// Returns whether the network's frames can be cut from an effect's.
pub(crate) fn can_share_frames(effect: &Framing) -> bool {
    effect.hop <= Framing::balanced(effect.rate).hop
        && effect.size >= scale_for(effect) * frame_size(effect.rate)
}

/// Computes the network's features from frames of one length.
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
}

/// Analyses a stereo pair, and gives [`VoiceGains`] for the bins of an effect's frames.
pub(crate) struct VoiceDetector {
    /// If the effect's frames are longer than the network's, these delays align the middles of both.
    delays: [DelayLine; 2],
    delay: usize,
    hop: usize,
    /// The number of frames of input since the network last ran.
    pending_frames: usize,
    has_new_mask: bool,
    /// The extractor for the ordinary frames, and one for the long frames if there is a look-ahead.
    pub(super) extractors: Vec<FeatureExtractor>,
    network: Network,
    /// Whether the effect's frames are so short that the network must predict the mask from earlier input.
    predicts: bool,
    look_ahead: Option<LookAhead>,
    interpolator: Interpolator,
    direction: [f32; 2],
    /// It recovers the input of an effect that follows others in the same STFT, if its frames contain the network's.
    inverter: Option<FrameInverter>,
    /// Whether the effect's frames are the network's, as they are by default at 48 kHz. That saves a transform.
    has_same_frames: bool,
    /// Whether the network must wait for [`push_frame`](Self::push_frame) in this hop.
    awaits_frame: bool,
    /// Whether the network may skip frames even while there is a voice. It keeps its last mask for them.
    pub skips_frames: bool,
    /// The number of frames since the start. The network runs when this is a multiple of its [stride](Self::stride).
    frame_count: usize,
    frames_without_voice: usize,
    /// The powers of the latest frame, under the latest mask.
    powers: VoicePowers,
}

impl VoiceDetector {
    pub fn new(effect: &Framing, shares_stft: bool) -> Self {
        let size = frame_size(effect.rate);
        let scale = scale_for(effect);
        let delay = effect.span.saturating_sub(scale * size) / 2;
        // The hop is rounded to whole hops of the effect, if those are shorter, so that it gets each mask at once.
        let hop = Framing::balanced(effect.rate).hop;
        let hop = if effect.hop < hop { (hop + effect.hop / 2) / effect.hop * effect.hop } else { hop };
        Self {
            delays: [(); 2].map(|()| DelayLine::new(delay + effect.hop)),
            delay,
            hop,
            pending_frames: 0,
            has_new_mask: false,
            extractors: (1..=scale).map(|scale| FeatureExtractor::new(effect.rate, scale)).collect(),
            network: Network::new(),
            predicts: 3 * effect.span < 2 * size,
            look_ahead: (scale == 2).then(LookAhead::new),
            interpolator: Interpolator::new(scale, effect.bins(), (scale * size) as f32 / effect.size as f32),
            direction: [0.0; 2],
            inverter: (shares_stft && can_share_frames(effect)).then(|| FrameInverter::new(effect)),
            has_same_frames: *effect == Framing { size, span: size, hop, ..*effect },
            awaits_frame: false,
            skips_frames: false,
            frame_count: 0,
            frames_without_voice: 0,
            powers: VoicePowers::default(),
        }
    }

    pub fn reset(&mut self) {
        self.clear_samples();
        for extractor in &mut self.extractors {
            extractor.features.reset();
        }
        self.network.reset();
        if let Some(look_ahead) = &mut self.look_ahead {
            look_ahead.reset();
        }
    }

    /// Clears the samples but keeps the network's state, without which it can take a second to detect speech again.
    pub fn clear_samples(&mut self) {
        for line in &mut self.delays {
            line.clear();
        }
        self.pending_frames = 0;
        self.frame_count = 0;
        self.frames_without_voice = 0;
        for extractor in &mut self.extractors {
            extractor.analyzer.reset();
        }
    }

    /// Copies the network's state from a detector that this one replaces.
    pub fn inherit(&mut self, previous: &Self) {
        self.network.copy_state_from(&previous.network);
    }

    /// Returns whether the last call to [`push`](Self::push) has ended one of the network's frames.
    pub fn has_new_mask(&self) -> bool {
        self.has_new_mask
    }

    /// Takes one of the effect's hops. `direction` holds the left and right gain of the target's expected position. If
    /// the effect's frame can serve, the network waits for [`push_frame`](Self::push_frame).
    pub fn push(&mut self, [left, right]: [&[f32]; 2], direction: [f32; 2], input: Input) {
        self.delays[0].push(left);
        self.delays[1].push(right);
        self.has_new_mask = self.pending_frames + left.len() >= self.hop;
        self.direction = direction;
        self.awaits_frame = self.has_new_mask
            && match input {
                Input::Unrelated => false,
                Input::Same => self.has_same_frames,
                Input::Processed => self.inverter.is_some(),
            };
        let mut taken = 0;
        while taken < left.len() {
            let frames = (left.len() - taken).min(self.hop - self.pending_frames);
            let [first, second] =
                self.delays.each_ref().map(|line| &line.latest(self.delay + left.len())[taken..][..frames]);
            for extractor in &mut self.extractors {
                extractor.analyzer.append(first, second);
            }
            taken += frames;
            self.pending_frames = (self.pending_frames + frames) % self.hop;
            if self.pending_frames == 0 && !self.awaits_frame {
                self.analyse();
            }
        }
    }

    /// Takes the frame that reaches the effect, if the network is waiting for one.
    pub fn push_frame(&mut self, frame: &[Spectrum; 2]) {
        if !std::mem::take(&mut self.awaits_frame) {
            return;
        }
        if self.has_same_frames {
            self.extractors[0].features.update(frame, self.direction);
            return self.run_network();
        }
        let Some(inverter) = &mut self.inverter else { return };
        let samples = inverter.samples(frame);
        for extractor in &mut self.extractors {
            let [left, right] = samples
                .each_ref()
                .map(|all| &all[all.len() - self.delay - extractor.size..][..extractor.size]);
            extractor.analyzer.append(left, right);
        }
        self.analyse();
    }

    fn analyse(&mut self) {
        // The features compare each frame with the one before, so they skip none.
        for extractor in &mut self.extractors {
            extractor.features.update(extractor.analyzer.analyse(), self.direction);
        }
        self.run_network();
    }

    fn run_network(&mut self) {
        if self.frame_count.is_multiple_of(self.stride()) {
            self.network.run(self.extractors[0].features.values(), self.predicts);
            if let Some(look_ahead) = &mut self.look_ahead {
                look_ahead.run(&mut self.network, self.extractors[1].features.values());
            }
        }
        self.frame_count = self.frame_count.wrapping_add(1);
        self.powers = self.measure_powers();
        self.frames_without_voice =
            if self.has_voice(IDLE_VOICE_SHARE) { 0 } else { self.frames_without_voice.saturating_add(1) };
    }

    /// Returns the number of frames from one run of the network to the next.
    fn stride(&self) -> usize {
        match self.skips_frames {
            true if self.has_voice(MIN_VOICE_SHARE) => 2,
            true => 4,
            // The look-ahead is for files, where accuracy matters more than a battery.
            false if self.frames_without_voice >= IDLE_FRAMES && self.look_ahead.is_none() => 2,
            false => 1,
        }
    }

    fn has_voice(&self, share: f32) -> bool {
        self.powers.voice > share * self.powers.total
    }

    pub(super) fn masks(&self) -> &[Mask] {
        self.look_ahead.as_ref().map_or(&self.network.masks, |look_ahead| &look_ahead.masks)
    }

    /// Writes the gains from the network's latest frame.
    pub fn write_gains(&self, target: Target, gains: &mut VoiceGains) {
        self.interpolator.apply(&self.masks()[usize::from(target != Target::Voice)].gains, gains);
        if target == Target::SpeechToLift {
            gains.sharpen();
        }
        gains.powers = self.powers;
    }

    /// Measures the network's latest frame. The first band is left out, because music's bass would outweigh a voice.
    fn measure_powers(&self) -> VoicePowers {
        let scale = self.extractors.len();
        let cells = self.extractors[scale - 1].features.cell_powers();
        let first = scale * LANES;
        let [voice, speech] = [0, 1].map(|target| self.masks()[target].gains.selected_power(cells, first));
        let total = cells.iter().map(|powers| sum(&powers[first..])).sum();
        VoicePowers { voice, speech, total }
    }
}
