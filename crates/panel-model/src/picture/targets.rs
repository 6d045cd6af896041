//! The sources in the picture that the user can click, and what has been done to each.

use stereofield_chain::Chain;

use super::scene::Scene;
use crate::sources::{self, Pick, Selection, Source, Treatment};
use crate::text::tr;

#[derive(Default, PartialEq)]
pub struct Targets {
    has_sound: bool,
    pub has_voice: bool,
    pub voice_pan: f64,
    /// The pans of the steady sources, each of which is marked by a ring.
    pub rings: Vec<f64>,
    pub picks: Vec<Pick>,
}

impl Targets {
    pub fn new(scene: &Scene, chain: &Chain) -> Self {
        let voice_pan = scene.tracker.voice_pan();
        let mut picks = Vec::from_iter(sources::picks(chain.effects()));
        for pick in &mut picks {
            if pick.source.selection == Selection::Voice {
                pick.source.pan = voice_pan;
            }
        }
        Self {
            has_sound: scene.has_sound,
            has_voice: scene.tracker.has_voice(),
            voice_pan,
            rings: scene.tracker.pans(),
            picks,
        }
    }

    /// Returns the voice, which can be chosen even while nobody sings.
    pub fn voice(&self) -> Source {
        Source { selection: Selection::Voice, pan: self.voice_pan }
    }

    /// Returns the voice, and then the other sources from left to right. A picked one stays even if it falls silent.
    pub fn sources(&self) -> Vec<Source> {
        let mut sources = vec![self.voice()];
        let rings = self.rings.iter().map(|&pan| Source { selection: Selection::Position, pan });
        for source in self.picks.iter().map(|pick| pick.source).chain(rings) {
            if !sources.iter().any(|earlier| earlier.is(source)) {
                sources.push(source);
            }
        }
        sources[1..].sort_by(|a, b| a.pan.total_cmp(&b.pan));
        sources
    }

    /// Returns the source other than the voice that is nearest to `pan`, if one is within `max_distance`.
    pub fn nearest(&self, pan: f64, max_distance: f64) -> Option<Source> {
        let distance = |source: &Source| (source.pan - pan).abs();
        let near = self.sources().into_iter().skip(1).filter(|source| distance(source) < max_distance);
        near.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// Returns the source that is `step` places after the chosen one, or the voice if none is chosen.
    pub fn neighbour(&self, chosen: Option<Source>, step: isize) -> Source {
        let sources = self.sources();
        let index = sources.iter().position(|source| chosen.is_some_and(|chosen| source.is(chosen)));
        sources[index.map_or(0, |index| index.saturating_add_signed(step).min(sources.len() - 1))]
    }

    /// Returns the text under the picture, which mentions only what is there to click.
    pub fn hint(&self) -> String {
        match (self.has_voice, self.rings.is_empty()) {
            _ if !self.has_sound => tr("Nothing is playing"),
            (true, true) => tr("Click the voice, or drag it"),
            (true, false) => tr("Click the voice or a ring, or drag it"),
            (false, false) => tr("Click a ring, or drag it"),
            (false, true) => tr("No voice, and no source that stays put"),
        }
    }

    pub fn voice_label(&self) -> String {
        let pick = self.picks.iter().find(|pick| pick.source.selection == Selection::Voice);
        match pick.map(|pick| pick.treatment) {
            Some(Treatment::Remove) => tr("Voice turned down"),
            Some(Treatment::Lift) => tr("Voice lifted"),
            Some(Treatment::Solo) => tr("Voice alone"),
            _ => tr("Voice"),
        }
    }
}
