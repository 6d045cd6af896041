//! Spreads stereo over 3.0, quad, 5.1 or 7.1 loudspeakers.
//!
//! [`steering`] divides each bin between the loudspeakers. The surrounds are then delayed, each by
//! its own time, which decorrelates them from the front and from each other.

mod steering;
mod voice;

use crate::engine::effect::{Effect, Timing};
use crate::engine::history::History;
use crate::params::controls::Controls;
use crate::params::{Change, Param, Scale, parameters};
use crate::simd::copy;
use crate::spectral::framing::Framing;
use crate::spectral::steered::Steered;
use crate::{EffectInfo, Format, Layout, Outputs, Settings};
use steering::Steering;

/// The delays of the rear left, rear right, side left and side right, as multiples of `surround-delay`.
const DELAY_RATIOS: [f64; 4] = [1.0, 1.13, 0.71, 0.83];

parameters! {
    band_hz: [0.0, 0.0];
    CENTER_GAIN: Param::float("center-gain", [0.0, 4.0], 1.0, "Linear gain of the centre channel")
        .label("Centre level").scale(Scale::Gain),
    SURROUND_GAIN: Param::float("surround-gain", [0.0, 4.0], 1.0, "Linear gain of the surround channels")
        .label("Surround level").scale(Scale::Gain),
    LFE_GAIN: Param::float("lfe-gain", [0.0, 4.0], 0.0, "Linear gain of the bass copied to the LFE channel")
        .label("Subwoofer level").scale(Scale::Gain),
    LFE_FREQ: Param::float("lfe-freq", [40.0, 250.0], 120.0, "Where the LFE channel is 6 dB down").unit("Hz")
        .label("Subwoofer cut-off"),
    SURROUND_DELAY: Param::float("surround-delay", [0.0, 50.0], 12.0, "How far the surrounds lag the front")
        .unit("ms")
        .change(Change::Structural)
        .label("Surround delay").rare(),
    KEEP_LOUDNESS: Param::float("keep-loudness", [0.0, 1.0], 1.0, "1 keeps each bin's loudness; 0 keeps the downmix exact")
        .label("Keep the loudness").scale(Scale::Percent).rare(),
    METHOD as Method { Position = "position", Voice = "voice" }:
        Param::choice("method", "The centre gets what is panned there, or the voice")
        .label("The centre gets").options(&["The middle", "The voice"]),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "stereoupmix",
    title: "Stereo upmixer",
    summary: "Spreads stereo over 3.0, quad, 5.1 or 7.1 loudspeakers",
    params: PARAMS,
    aliases: &[],
    readings: &[],
    inputs: 2..=2,
    outputs: Outputs::Layouts(|_| {
        [0x3f_u64, 0xc3f, 0x33, 0x7]
            .map(|mask| Layout { channels: mask.count_ones() as usize, mask })
            .to_vec()
    }),
    applies: |settings, id| id != LFE_FREQ || settings.get(LFE_GAIN) > 0.0,
    check: |_| Ok(()),
    build: |settings, format, _| Ok(Box::new(Upmix::new(settings, format))),
};

/// Which channels follow the front pair. They come in this order.
#[derive(Clone, Copy)]
struct Speakers {
    center: bool,
    lfe: bool,
    surround_pairs: usize,
}

impl Speakers {
    fn of(channels: usize) -> Self {
        let (center, lfe) = (channels != 4, channels >= 6);
        Self { center, lfe, surround_pairs: (channels - 2 - usize::from(center) - usize::from(lfe)) / 2 }
    }

    fn first_surround(self) -> usize {
        2 + usize::from(self.center) + usize::from(self.lfe)
    }
}

struct Upmix {
    spread: Steered<Steering>,
    first_surround: usize,
    /// Each surround's delay in frames, and its past.
    delays: Vec<(usize, History)>,
}

impl Upmix {
    fn new(settings: &Settings, format: Format) -> Self {
        let (framing, speakers) = (Framing::new(settings, format.rate), Speakers::of(format.outputs));
        let delay = |ratio: &f64| {
            let frames =
                (ratio * settings.get(SURROUND_DELAY) * f64::from(format.rate) / 1000.0).round() as usize;
            (frames, History::new(frames + framing.hop))
        };
        Self {
            spread: Steered::new(framing, format.outputs, Steering::new(&framing, speakers)),
            first_surround: speakers.first_surround(),
            delays: DELAY_RATIOS[..2 * speakers.surround_pairs].iter().map(delay).collect(),
        }
    }
}

impl Effect for Upmix {
    fn timing(&self) -> Timing {
        let (timing, longest) = (self.spread.timing(), self.delays.iter().map(|(frames, _)| *frames).max());
        Timing { tail: timing.tail + longest.unwrap_or(0), ..timing }
    }

    fn reset(&mut self) {
        self.spread.reset();
        self.delays.iter_mut().for_each(|(_, history)| history.clear());
    }

    fn process(&mut self, controls: &Controls, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        self.spread.process(controls, input, output);
        for (hop, (frames, history)) in output[self.first_surround..].iter_mut().zip(&mut self.delays) {
            history.push(hop);
            let delayed = &history.latest(*frames + hop.len())[..hop.len()];
            copy(delayed, hop);
        }
    }
}
