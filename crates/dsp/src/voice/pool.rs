//! Runs the voice network for the effects that share an STFT, as few times as possible.
//!
//! Raising a voice leaves its share of each bin unchanged, so one run serves that effect and the next. After any other
//! effect, the network must analyse that effect's output.

use super::detector::{Input, Target, VoiceDetector};
use super::gains::VoiceGains;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

/// An effect's request for the voice mask.
#[derive(Clone, Copy)]
pub(crate) struct VoiceQuery {
    pub target: Target,
    /// The left and the right gain of the position at which the voice is expected.
    pub direction: [f32; 2],
    /// Whether the effect leaves the voice's position and its share of each bin unchanged.
    pub keeps_voice: bool,
}

/// The detector that serves an effect in this hop.
#[derive(Clone, Copy)]
struct Assignment {
    detector: usize,
    target: Target,
}

/// An effect that may ask for the mask.
struct Client {
    assignment: Option<Assignment>,
    was_assigned: bool,
    gains: VoiceGains,
}

pub(crate) struct DetectorPool {
    /// The detectors are assigned in order, so an effect takes over a running one when the effect before is bypassed.
    detectors: Vec<VoiceDetector>,
    /// The number of detectors that ran in the last hop.
    running: usize,
    /// The clients, at the positions of their effects.
    clients: Vec<Option<Client>>,
    /// Whether the networks keep their state over a reset.
    pub keeps_state: bool,
}

impl DetectorPool {
    /// `uses_voice` says for each effect whether it may ask for the mask.
    pub fn new(framing: &Framing, uses_voice: &[bool]) -> Self {
        let detector = |_| VoiceDetector::new(framing, uses_voice.len() > 1);
        let client =
            || Client { assignment: None, was_assigned: false, gains: VoiceGains::new(framing.bins()) };
        Self {
            detectors: uses_voice.iter().filter(|&&uses| uses).map(detector).collect(),
            running: 0,
            clients: uses_voice.iter().map(|uses| uses.then(client)).collect(),
            keeps_state: false,
        }
    }

    pub fn reset(&mut self) {
        if !self.keeps_state {
            self.running = 0;
        }
        self.detectors[..self.running].iter_mut().for_each(VoiceDetector::clear_samples);
        for client in self.clients.iter_mut().flatten() {
            client.assignment = None;
        }
    }

    /// Lets the networks save time by skipping frames, or makes them run on every one.
    pub fn set_skips_frames(&mut self, skips_frames: bool) {
        for detector in &mut self.detectors {
            detector.skips_frames = skips_frames;
        }
    }

    /// Copies the networks' state from a pool that this one replaces.
    pub fn inherit(&mut self, previous: &Self) {
        self.running = previous.running.min(self.detectors.len());
        for (detector, previous) in self.detectors[..self.running].iter_mut().zip(&previous.detectors) {
            detector.inherit(previous);
        }
    }

    /// Takes a hop to analyse, how that relates to the STFT's input, and the position and the query of each effect that
    /// runs in this hop.
    pub fn push(
        &mut self,
        hop: [&[f32]; 2],
        mut input: Input,
        effects: impl Iterator<Item = (usize, Option<VoiceQuery>)>,
    ) {
        for client in self.clients.iter_mut().flatten() {
            client.was_assigned = client.assignment.take().is_some();
        }
        let mut running = 0;
        // The direction of the last detector, for as long as its mask is valid.
        let mut valid_direction = None;
        for (position, query) in effects {
            if let (Some(client), Some(query)) = (&mut self.clients[position], query) {
                if valid_direction != Some(query.direction) {
                    if running >= self.running {
                        self.detectors[running].reset();
                    }
                    self.detectors[running].push(hop, query.direction, input);
                    running += 1;
                    valid_direction = Some(query.direction);
                }
                if !client.was_assigned {
                    client.gains.clear();
                }
                client.assignment = Some(Assignment { detector: running - 1, target: query.target });
            }
            if !query.is_some_and(|query| query.keeps_voice) {
                valid_direction = None;
                input = Input::Processed;
            }
        }
        self.running = running;
    }

    /// Returns whether there is a new mask for an effect in this hop, or `None` if the effect has not asked for one.
    pub fn has_new_mask(&self, position: usize) -> Option<bool> {
        let assignment = self.clients[position].as_ref()?.assignment?;
        Some(self.detectors[assignment.detector].has_new_mask())
    }

    /// Returns the mask for an effect that has asked for one. It must be called in every hop that has a new mask, with
    /// the frame that reaches the effect.
    pub fn gains(&mut self, position: usize, frame: &[Spectrum; 2]) -> Option<&VoiceGains> {
        let client = self.clients[position].as_mut()?;
        let Assignment { detector, target } = client.assignment?;
        let detector = &mut self.detectors[detector];
        if detector.has_new_mask() {
            detector.push_frame(frame);
            detector.write_gains(target, &mut client.gains);
        }
        Some(&client.gains)
    }
}
