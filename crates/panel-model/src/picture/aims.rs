//! What the user can aim at in the picture, and what has been done to it.

use stereofield_chain::Chain;

use super::Scene;
use crate::sources::{self, Mark, Pick, Source, Treatment};
use crate::words::tr;

#[derive(Default, PartialEq)]
pub struct Aims {
    has_sound: bool,
    pub has_voice: bool,
    pub voice_pan: f64,
    /// The pans of the rings.
    pub places: Vec<f64>,
    pub picks: Vec<Pick>,
}

impl Aims {
    pub fn of(Scene { marks, has_sound, .. }: &Scene, chain: &Chain) -> Self {
        let (voice_pan, mut picks) = (marks.voice_pan(), Vec::from_iter(sources::picks(chain.effects())));
        picks
            .iter_mut()
            .filter(|pick| pick.mark.source == Source::Voice)
            .for_each(|pick| pick.mark.pan = voice_pan);
        Self { has_sound: *has_sound, has_voice: marks.has_voice(), voice_pan, places: marks.places(), picks }
    }

    /// It can be aimed at even between two songs.
    pub fn voice(&self) -> Mark {
        Mark { source: Source::Voice, pan: self.voice_pan }
    }

    /// The voice, and then the places from left to right. One that has been changed stays, even if it falls silent.
    pub fn marks(&self) -> Vec<Mark> {
        let mut marks = vec![self.voice()];
        let rings = self.places.iter().map(|&pan| Mark { source: Source::Place, pan });
        for mark in self.picks.iter().map(|pick| pick.mark).chain(rings) {
            if !marks.iter().any(|earlier| earlier.is(mark)) {
                marks.push(mark);
            }
        }
        marks[1..].sort_by(|a, b| a.pan.total_cmp(&b.pan));
        marks
    }

    pub fn nearest_place(&self, pan: f64, reach: f64) -> Option<Mark> {
        let distance = |mark: &Mark| (mark.pan - pan).abs();
        let near = self.marks().into_iter().skip(1).filter(|mark| distance(mark) < reach);
        near.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The mark that is so many further on than the chosen one. Without a choice, it is the voice.
    pub fn neighbour(&self, chosen: Option<Mark>, step: isize) -> Mark {
        let marks = self.marks();
        let index = marks.iter().position(|mark| chosen.is_some_and(|chosen| mark.is(chosen)));
        marks[index.map_or(0, |index| index.saturating_add_signed(step).min(marks.len() - 1))]
    }

    /// It invites no click where there is nothing to click.
    pub fn hint(&self) -> String {
        match (self.has_voice, self.places.is_empty()) {
            _ if !self.has_sound => tr("Nothing is playing"),
            (true, true) => tr("Click the voice, or drag it"),
            (true, false) => tr("Click the voice or a ring, or drag it"),
            (false, false) => tr("Click a ring, or drag it"),
            (false, true) => tr("No voice, and no source that stays put"),
        }
    }

    pub fn voice_label(&self) -> String {
        match self.picks.iter().find(|pick| pick.mark.source == Source::Voice).map(|pick| pick.treatment) {
            Some(Treatment::Remove) => tr("Voice turned down"),
            Some(Treatment::Lift) => tr("Voice lifted"),
            Some(Treatment::Solo) => tr("Voice alone"),
            _ => tr("Voice"),
        }
    }
}
