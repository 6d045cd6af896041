//! Runs the voice network for a row's members, as seldom as it can.
//!
//! Lifting a voice leaves its share of each bin as it was, so one run serves that member and the next. After any other
//! effect, the network must hear that effect's result.

use super::effect::Query;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;
use crate::voice::{Gains, Target, VoiceDetector};

/// A member that may ask for the voice.
struct Client {
    /// In this hop: the detector that serves it, and what it wants.
    served: Option<(usize, Target)>,
    gains: Gains,
}

pub(super) struct Listeners {
    /// They are given out in order, so that a member inherits a running one when the member before it is bypassed.
    detectors: Vec<VoiceDetector>,
    running: usize,
    clients: Vec<Option<Client>>,
}

impl Listeners {
    pub fn new(framing: &Framing, uses_network: &[bool]) -> Self {
        let detector = |_| VoiceDetector::new(framing, uses_network.len() > 1);
        let client = || Client { served: None, gains: Gains::new(framing.bins()) };
        Self {
            detectors: uses_network.iter().filter(|&&uses| uses).map(detector).collect(),
            running: 0,
            clients: uses_network.iter().map(|uses| uses.then(client)).collect(),
        }
    }

    pub fn reset(&mut self, keeps_memory: bool) {
        self.running = if keeps_memory { self.running } else { 0 };
        self.detectors[..self.running].iter_mut().for_each(VoiceDetector::clear_sound);
        self.clients.iter_mut().flatten().for_each(|client| client.served = None);
    }

    pub fn inherit(&mut self, earlier: &Self) {
        self.running = earlier.running.min(self.detectors.len());
        for (detector, earlier) in self.detectors[..self.running].iter_mut().zip(&earlier.detectors) {
            detector.inherit(earlier);
        }
    }

    /// Takes a hop of the row's input, and for each member its query and whether it keeps the voice.
    pub fn listen(&mut self, needs: impl Iterator<Item = (Option<Query>, bool)>, input: &[Vec<f32>]) {
        // The direction for which the latest run still holds.
        let (mut running, mut holds_for, mut has_changed) = (0, None, false);
        for ((query, keeps_voice), client) in needs.zip(&mut self.clients) {
            if let Some(client) = client {
                if let Some(Query { direction, .. }) =
                    query.filter(|query| holds_for != Some(query.direction))
                {
                    if running >= self.running {
                        self.detectors[running].reset();
                    }
                    self.detectors[running].listen(&input[0], &input[1], direction, has_changed);
                    (running, holds_for) = (running + 1, Some(direction));
                }
                if client.served.is_none() && query.is_some() {
                    client.gains.clear();
                }
                client.served = query.map(|query| (running - 1, query.target));
            }
            if !keeps_voice {
                (holds_for, has_changed) = (None, true);
            }
        }
        self.running = running;
    }

    /// Whether the network has a new result for a member in this hop; `None` if that has not asked.
    pub fn has_news(&self, member: usize) -> Option<bool> {
        Some(self.detectors[self.clients[member].as_ref()?.served?.0].has_news())
    }

    /// For a member that has asked. It must be called in every hop with news, with the frame that reaches the member.
    pub fn gains(&mut self, member: usize, heard: &[Spectrum; 2]) -> Option<&Gains> {
        let client = self.clients[member].as_mut()?;
        let (detector, target) = client.served?;
        let detector = &mut self.detectors[detector];
        if detector.has_news() {
            detector.overhear(heard);
            detector.spread(target, &mut client.gains);
        }
        Some(&client.gains)
    }
}
