//! Computes the frequency responses from each side source to the two outputs.
//!
//! A source gets the responses of the head's two ears for its angle. For loudspeakers, those also cancel the sound that
//! crosses from each loudspeaker to the opposite ear.

use std::sync::Arc;

use super::layers::layer_angle_degrees;
use super::params::{
    CENTER_WIDTH, CROSSTALK_CANCEL, HARMONIC_ANGLE, LISTENER_DISTANCE, Output, PERCUSSIVE_ANGLE,
    SPEAKER_SPACING,
};
use super::sizes::SIDE_SOURCES;
use crate::hrtf::Hrtf;
use crate::hrtf::crosstalk::CrosstalkCanceller;
use crate::params::controls::Controls;
use crate::spectral::spectrum::Spectrum;

/// The values on which the responses depend.
#[derive(Clone, Copy, PartialEq)]
struct Geometry {
    source_degrees: [f32; SIDE_SOURCES],
    cancellation: f32,
    /// The tangent of the angle between each loudspeaker and straight ahead.
    speaker_slope: f32,
}

impl Geometry {
    fn of(controls: &Controls) -> Self {
        let layer_angle = layer_angle_degrees(controls.target(CENTER_WIDTH));
        let angle = |id| if controls.get(id) == 0.0 { layer_angle } else { controls.get(id) };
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
    hrtf: Arc<Hrtf>,
    canceller: CrosstalkCanceller,
    geometry: Option<Geometry>,
    bin_hz: f32,
    /// The responses, indexed by source and then by output.
    pub responses: [[Spectrum; 2]; SIDE_SOURCES],
}

impl Placement {
    /// Creates responses with the bins of a transform of `size` samples.
    pub fn new(hrtf: Arc<Hrtf>, size: usize, rate: u32) -> Self {
        let bins = size / 2 + 1;
        let bin_hz = rate as f32 / size as f32;
        let responses = [(); SIDE_SOURCES].map(|()| Spectrum::pair(bins));
        Self { hrtf, canceller: CrosstalkCanceller::new(bins, bin_hz), geometry: None, bin_hz, responses }
    }

    /// Recomputes the responses if the geometry has changed, and returns whether it has.
    pub fn update(&mut self, controls: &Controls) -> bool {
        let geometry = Geometry::of(controls);
        let is_new = self.geometry.replace(geometry) != Some(geometry);
        if is_new {
            self.canceller.set_speaker_angle(&self.hrtf, geometry.speaker_slope.atan().to_degrees());
            for (responses, degrees) in self.responses.iter_mut().zip(geometry.source_degrees) {
                self.hrtf.frequency_response(degrees, self.bin_hz, responses);
                self.canceller.cancel(geometry.cancellation, responses);
            }
        }
        is_new
    }
}
