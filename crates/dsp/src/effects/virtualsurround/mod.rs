//! Surround sound on headphones, or on two loudspeakers.
//!
//! Each channel is convolved with the responses of a [`Hrtf`] to its loudspeaker. The [`scene`] designs those filters,
//! and the [`room`] adds reflections, which take the sound out of the head.

mod room;
mod scene;

use std::sync::Arc;

use crate::effect::{Factory, Group, Instance, TimeContext, TimeEffect, Timing};
use crate::fade::fade_frames;
use crate::hrtf::Hrtf;
use crate::params::{Change, FFT_SIZE, Kind, LatencyMode, OVERLAP, PATH, Param, Scale, parameters};
use crate::simd::vectorised;
use crate::spectral::convolver::{Convolver, Shape};
use crate::spectral::framing::{scaled_size, tick};
use crate::{EffectInfo, Layout, Outputs, Settings};
use scene::Scene;

parameters! {
    band_hz: [0.0, 0.0];
    OUTPUT as Output { Headphones = "headphones", Speakers = "speakers" }:
        Param::choice("output", "What plays the result; for speakers the crosstalk is cancelled")
        .label("Played on").options(&["Headphones", "Loudspeakers"]),
    ROOM: Param::float("room", [0.0, 1.0], 0.2, "The level of the room's reflections; 0 is dry").change(Change::Stepped)
        .label("Room").scale(Scale::Percent),
    CENTER_GAIN: Param::float("center-gain", [0.0, 4.0], 1.0, "Linear gain of the centre channel").change(Change::Stepped)
        .label("Centre level").scale(Scale::Gain),
    LFE_GAIN: Param::float("lfe-gain", [0.0, 4.0], 1.0, "Linear gain of the LFE channel").change(Change::Stepped)
        .label("Subwoofer level").scale(Scale::Gain),
    SPEAKER_ANGLE: Param::float("speaker-angle", [3.0, 45.0], 12.0, "How far each of the two loudspeakers is from straight ahead")
        .unit("deg")
        .change(Change::Stepped)
        .label("Loudspeaker angle"),
    SOFA: Param::new("sofa", Kind::Text { default: "" }, 0.0, "A SOFA file of HRTFs; empty for the built-in head").unit(PATH).change(Change::Structural)
        .label("Head (SOFA file)").rare(),
}

/// The effect's description, from which its [`Settings`](crate::Settings) are made.
pub static INFO: EffectInfo = EffectInfo {
    name: "virtualsurround",
    title: "Virtual surround",
    summary: "Plays 5.1 and 7.1 around the head, on headphones or two loudspeakers",
    params: PARAMS,
    outputs: Outputs::Layouts(|_| vec![Layout::STEREO]),
    applies: |settings, id| match id {
        FFT_SIZE | OVERLAP => false,
        SPEAKER_ANGLE => settings.choice::<Output>() == Output::Speakers,
        _ => true,
    },
    check: |settings| Hrtf::load(settings.text(SOFA)).map(drop),
    ..EffectInfo::DEFAULT
};

pub(crate) static FACTORY: Factory = Factory {
    groups: &[Group::Front],
    timing: |settings, rate, _| {
        let Plan { hop, lead, .. } = Plan::new(settings, rate);
        Timing::time(hop, lead)
    },
    build: |settings, context| {
        let hrtf = Hrtf::load(settings.text(SOFA))?;
        Ok(Instance::Time(Box::new(Surround::new(Plan::new(settings, context.rate), context.input, hrtf))))
    },
};

/// The sizes in frames.
#[derive(Clone, Copy)]
struct Plan {
    rate: u32,
    hop: usize,
    taps: usize,
    /// The taps before a filter's main peak.
    lead: usize,
}

impl Plan {
    fn new(settings: &Settings, rate: u32) -> Self {
        let (hop, taps, lead) = match settings.choice() {
            LatencyMode::Low => (6 * tick(rate), 384, 2),
            LatencyMode::Balanced => (scaled_size(1024, rate), 512, 6),
            LatencyMode::Quality => (scaled_size(1024, rate), 1024, 12),
        };
        Self { rate, hop, taps: scaled_size(taps, rate), lead: lead * tick(rate) }
    }

    fn bins(&self) -> usize {
        self.taps / 2 + 1
    }

    fn bin_hz(&self) -> f32 {
        self.rate as f32 / self.taps as f32
    }
}

struct Surround {
    scene: Scene,
    /// From the channels to the two ears, and to the left and the right half of the room.
    direct: Convolver,
    room: Convolver,
    /// The hops for which the room may still be fed, after it has been switched off.
    room_hops: usize,
    signals: Vec<Vec<f32>>,
}

impl Surround {
    fn new(plan: Plan, layout: Layout, head: Arc<Hrtf>) -> Self {
        let Plan { rate, hop, taps, .. } = plan;
        let shape = Shape { inputs: layout.channels, outputs: 4, hop, taps, fade: fade_frames(rate) };
        Self {
            room: room::convolver(&plan, &head),
            room_hops: 0,
            scene: Scene::new(&plan, layout, head),
            direct: Convolver::new(shape),
            signals: vec![vec![0.0; hop]; shape.outputs],
        }
    }
}

impl TimeEffect for Surround {
    fn tail(&self) -> usize {
        self.direct.tail() + self.room.tail()
    }

    fn reset(&mut self) {
        self.direct.reset();
        self.room.reset();
        self.scene.reset();
        self.room_hops = 0;
    }

    fn process(&mut self, context: TimeContext, input: &[Vec<f32>], output: &mut [Vec<f32>]) {
        let controls = context.controls;
        self.scene.update(controls, &mut self.direct);
        // Filters wait for one fade to end, and then take one themselves.
        let fading_hops = 2 * self.scene.fade_hops + 2;
        self.room_hops =
            if controls.get(ROOM) > 0.0 { fading_hops } else { self.room_hops.saturating_sub(1) };
        let (used, unused) = self.signals.split_at_mut(if self.room_hops > 0 { 4 } else { 2 });
        self.direct.process(input, used);
        unused.iter_mut().for_each(|send| send.fill(0.0));
        self.room.process(&self.signals[2..], output);
        for (sums, direct) in output.iter_mut().zip(&self.signals) {
            vectorised!(_ => sums.iter_mut().zip(direct).for_each(|(sum, sample)| *sum += sample));
        }
    }
}
