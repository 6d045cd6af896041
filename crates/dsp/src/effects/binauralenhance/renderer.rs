//! Makes each side source seem to come from its angle, and adds the sound that stays in place.
//!
//! A source is convolved with the responses of the head's two ears for that angle. For loudspeakers, the same
//! filters also cancel the sound that crosses from each loudspeaker to the opposite ear.
//!
//! The centre needs no filter: the equalised frontal response is a plain delay, and between two
//! loudspeakers a centred source is heard in front as it is.

use std::sync::Arc;

use super::layers::own_angle_degrees;
use super::{
    CENTER_WIDTH, CROSSTALK_CANCEL, HARMONIC_ANGLE, LISTENER_DISTANCE, Output, PERCUSSIVE_ANGLE, Plan,
    SIDE_SOURCES, SPEAKER_SPACING,
};
use crate::engine::fader::fade_frames;
use crate::engine::history::History;
use crate::head::Head;
use crate::head::crosstalk::Canceller;
use crate::head::taps::TapMaker;
use crate::params::controls::Controls;
use crate::simd::vectorised;
use crate::spectral::convolver::{Convolver, Shape};
use crate::spectral::spectrum::Spectrum;

/// All that the filters depend on.
#[derive(Clone, Copy, PartialEq)]
struct Scene {
    source_degrees: [f32; SIDE_SOURCES],
    cancellation: f32,
    /// Half the loudspeakers' spacing over their distance.
    speaker_slope: f32,
}

impl Scene {
    fn of(controls: &Controls) -> Self {
        let own = own_angle_degrees(controls.targets.get(CENTER_WIDTH) as f32);
        let angle = |id| if controls.get(id) == 0.0 { own } else { controls.get(id) };
        let [harmonic, percussive] = [HARMONIC_ANGLE, PERCUSSIVE_ANGLE].map(angle);
        let on_speakers = controls.choice::<Output>() == Output::Speakers;
        Self {
            source_degrees: [-harmonic, -percussive, harmonic, percussive],
            cancellation: if on_speakers { controls.get(CROSSTALK_CANCEL) } else { 0.0 },
            speaker_slope: controls.get(SPEAKER_SPACING) / 2.0 / controls.get(LISTENER_DISTANCE),
        }
    }
}

pub(super) struct Renderer {
    head: Arc<Head>,
    canceller: Canceller,
    scene: Option<Scene>,
    /// New filters cannot be heard until the last fade is over, so none are made before.
    fade_hops: usize,
    hops_to_wait: usize,
    bin_hz: f32,
    responses: [Spectrum; 2],
    tap_maker: TapMaker,
    lead: usize,
    convolver: Convolver,
    in_place: [History; 2],
}

impl Renderer {
    pub fn new(&Plan { framing, taps, lead, .. }: &Plan, head: Arc<Head>) -> Self {
        let (bins, bin_hz) = (taps / 2 + 1, framing.rate as f32 / taps as f32);
        let (hop, fade) = (framing.hop, fade_frames(framing.rate));
        Self {
            head,
            canceller: Canceller::new(bins, bin_hz),
            scene: None,
            fade_hops: fade.div_ceil(hop),
            hops_to_wait: 0,
            bin_hz,
            responses: [(); 2].map(|()| Spectrum::new(bins)),
            tap_maker: TapMaker::new(taps, lead),
            lead,
            convolver: Convolver::new(Shape { inputs: SIDE_SOURCES, outputs: 2, hop, taps, fade }),
            in_place: [(); 2].map(|()| History::new(hop + lead)),
        }
    }

    pub fn tail(&self) -> usize {
        self.convolver.tail()
    }

    pub fn reset(&mut self) {
        self.convolver.reset();
        self.in_place.iter_mut().for_each(History::clear);
        self.hops_to_wait = 0;
    }

    pub fn process(
        &mut self,
        controls: &Controls,
        in_place: &[Vec<f32>],
        sources: &[Vec<f32>],
        output: &mut [Vec<f32>],
    ) {
        let scene = Scene::of(controls);
        self.hops_to_wait = self.hops_to_wait.saturating_sub(1);
        if self.scene != Some(scene) && self.hops_to_wait == 0 {
            self.make_filters(&scene);
            (self.scene, self.hops_to_wait) = (Some(scene), self.fade_hops);
        }
        self.convolver.process(sources, output);
        for ((history, block), output) in self.in_place.iter_mut().zip(in_place).zip(output) {
            history.push(block);
            let delayed = history.latest(block.len() + self.lead);
            vectorised!(_ => output.iter_mut().zip(delayed).for_each(|(sum, sample)| *sum += sample));
        }
    }

    fn make_filters(&mut self, scene: &Scene) {
        self.canceller.place(&self.head, scene.speaker_slope.atan().to_degrees());
        for (source, &degrees) in scene.source_degrees.iter().enumerate() {
            self.head.respond(degrees, self.bin_hz, &mut self.responses);
            self.canceller.cancel(scene.cancellation, &mut self.responses);
            for (channel, response) in self.responses.iter().enumerate() {
                self.convolver.set_filter(source, channel, self.tap_maker.taps(response));
            }
        }
    }
}
