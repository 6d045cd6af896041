//! Spreads stereo over 3.0, quad, 5.1 or 7.1 loudspeakers.
//!
//! [`steering`] divides each bin between the loudspeakers. The surrounds are then delayed, each by
//! its own time, which decorrelates them from the front and from each other.

mod steering;
mod voice;

use crate::delay_line::DelayLine;
use crate::effect::{Factory, Group, Instance, SpectralInstance, TimeContext, TimeEffect, Timing};
use crate::layout::speakers;
use crate::params::{Change, Param, Scale, parameters};
use crate::simd::copy;
use crate::spectral::framing::Framing;
use crate::{EffectInfo, Layout, Outputs, Settings};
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
    inputs: 2..=2,
    outputs: Outputs::Layouts(|_| [0x3f, 0xc3f, 0x33, 0x7].map(Layout::from_mask).to_vec()),
    applies: |settings, id| id != LFE_FREQ || settings.get(LFE_GAIN) > 0.0,
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory {
    groups: &[Group::Front],
    timing: |settings, rate, _| {
        let framing = Framing::new(settings, rate);
        let uses_voice = settings.choice::<Method>() == Method::Voice;
        let timing = if uses_voice { Timing::with_voice(framing) } else { Timing::spectral(framing) };
        Timing { gives_spectra: false, ..timing }
    },
    build: |settings, context| {
        let framing = Framing::new(settings, context.rate);
        let speakers = Speakers::of(context.output);
        Ok(Instance::Spectral(SpectralInstance {
            outputs: context.output.channels,
            uses_voice: speakers.center,
            post_filter: Some(Box::new(SurroundDelays::new(settings, speakers, &framing))),
            ..SpectralInstance::new(Steering::new(&framing, speakers))
        }))
    },
};

/// Which channels follow the front pair. They come in this order.
#[derive(Clone, Copy)]
struct Speakers {
    center: bool,
    lfe: bool,
    surround_pairs: usize,
}

impl Speakers {
    fn of(layout: Layout) -> Self {
        let has = |speakers: u64| layout.mask & speakers == speakers;
        let surround_pairs = usize::from(has(speakers::REARS)) + usize::from(has(speakers::SIDES));
        Self { center: has(speakers::CENTRE), lfe: has(speakers::LFE), surround_pairs }
    }

    fn first_surround(self) -> usize {
        2 + usize::from(self.center) + usize::from(self.lfe)
    }
}

struct SurroundDelays {
    first_surround: usize,
    /// Each surround's delay in frames, and its past.
    delays: Vec<(usize, DelayLine)>,
}

impl SurroundDelays {
    fn new(settings: &Settings, speakers: Speakers, framing: &Framing) -> Self {
        let delay = |ratio: &f64| {
            let frames =
                (ratio * settings.get(SURROUND_DELAY) * f64::from(framing.rate) / 1000.0).round() as usize;
            (frames, DelayLine::new(frames + framing.hop))
        };
        Self {
            first_surround: speakers.first_surround(),
            delays: DELAY_RATIOS[..2 * speakers.surround_pairs].iter().map(delay).collect(),
        }
    }
}

impl TimeEffect for SurroundDelays {
    fn tail(&self) -> usize {
        self.delays.iter().map(|(frames, _)| *frames).max().unwrap_or(0)
    }

    fn reset(&mut self) {
        self.delays.iter_mut().for_each(|(_, history)| history.clear());
    }

    fn process(&mut self, _: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        for (channel, (hop, output)) in input.iter().zip(output).enumerate() {
            match channel.checked_sub(self.first_surround).and_then(|surround| self.delays.get_mut(surround))
            {
                Some((frames, history)) => {
                    history.push(hop);
                    copy(history.delayed(*frames, hop.len()), output);
                }
                None => copy(hop, output),
            }
        }
    }
}
