//! The part of the Files page that offers a film's audio tracks, and says how to watch it.

use adw::prelude::*;
use stereofield_panel_model::text::tr;
use stereofield_panel_model::{Action, Playback};

use super::input::Choice;
use super::widgets::group;
use crate::channel::Sender;

pub struct FilmView {
    pub widget: adw::PreferencesGroup,
    sender: Sender,
    tracks: Option<(Vec<String>, Choice)>,
}

impl FilmView {
    pub fn new(sender: &Sender) -> Self {
        Self { widget: group("", ""), sender: sender.clone(), tracks: None }
    }

    pub fn show(&mut self, playback: Option<&Playback>) {
        let details = playback.map(|playback| &playback.details);
        let is_film = details.is_some_and(|details| details.is_film);
        let advice = tr(
            "Only the sound of a film plays here. To watch it with the effects, close it, switch them on (or run “stereofield enable”), and use any video player.",
        );
        self.widget.set_description(is_film.then(|| gtk::glib::markup_escape_text(&advice)).as_deref());
        let choice = details.filter(|details| details.tracks.len() > 1);
        self.widget.set_visible(is_film || choice.is_some());
        let labels = choice.map(|details| &details.tracks);
        if self.tracks.as_ref().map(|(labels, _)| labels) != labels {
            if let Some((_, row)) = self.tracks.take() {
                self.widget.remove(&row.widget);
            }
            self.tracks = labels.map(|labels| (labels.clone(), self.add_row(labels)));
        }
        if let Some(((_, row), details)) = self.tracks.as_ref().zip(choice) {
            row.show(details.track);
        }
    }

    fn add_row(&self, labels: &[String]) -> Choice {
        let options = Vec::from_iter(labels.iter().cloned().zip(0..));
        let row = Choice::with(&tr("Sound track"), &options, self.sender.callback_with(Action::SetTrack));
        self.widget.add(&row.widget);
        row
    }
}
