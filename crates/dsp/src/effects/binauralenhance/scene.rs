//! How each side source is to reach the two outputs.
//!
//! A source gets the responses of the head's two ears for its angle. For loudspeakers, those also cancel the sound that
//! crosses from each loudspeaker to the opposite ear.

use std::sync::Arc;

use super::layers::own_angle_degrees;
use super::{
    CENTER_WIDTH, CROSSTALK_CANCEL, HARMONIC_ANGLE, LISTENER_DISTANCE, Output, PERCUSSIVE_ANGLE,
    SIDE_SOURCES, SPEAKER_SPACING,
};
use crate::hrtf::Hrtf;
use crate::hrtf::crosstalk::CrosstalkCanceller;
use crate::params::controls::Controls;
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
        let own = own_angle_degrees(controls.target(CENTER_WIDTH));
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

pub(super) struct Placement {
    head: Arc<Hrtf>,
    canceller: CrosstalkCanceller,
    scene: Option<Scene>,
    bin_hz: f32,
    /// For each source, and in it for each output.
    pub responses: [[Spectrum; 2]; SIDE_SOURCES],
}

impl Placement {
    /// For the bins of a transform of `size` samples.
    pub fn new(head: Arc<Hrtf>, size: usize, rate: u32) -> Self {
        let (bins, bin_hz) = (size / 2 + 1, rate as f32 / size as f32);
        let responses = [(); SIDE_SOURCES].map(|()| [(); 2].map(|()| Spectrum::new(bins)));
        Self { head, canceller: CrosstalkCanceller::new(bins, bin_hz), scene: None, bin_hz, responses }
    }

    /// Tells whether the responses have changed.
    pub fn update(&mut self, controls: &Controls) -> bool {
        let scene = Scene::of(controls);
        let is_new = self.scene.replace(scene) != Some(scene);
        if is_new {
            self.canceller.set_speaker_angle(&self.head, scene.speaker_slope.atan().to_degrees());
            for (responses, degrees) in self.responses.iter_mut().zip(scene.source_degrees) {
                self.head.frequency_response(degrees, self.bin_hz, responses);
                self.canceller.cancel(scene.cancellation, responses);
            }
        }
        is_new
    }
}
