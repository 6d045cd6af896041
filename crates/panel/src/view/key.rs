//! The control of a song's key, in semitones.

use std::cell::Cell;
use std::rc::Rc;

use gtk::prelude::*;
use stereofield_dsp::effects::keyshift;
use stereofield_panel_model::Action;
use stereofield_panel_model::text::{tr, tr_format};

use super::widgets::{hbox, icon_button, set_text};
use crate::channel::Sender;

pub struct KeyControl {
    pub widget: gtk::Box,
    label: gtk::Label,
    semitones: Rc<Cell<f64>>,
}

impl KeyControl {
    pub fn new(sender: &Sender) -> Self {
        let semitones = Rc::new(Cell::new(0.0));
        let button = |icon, purpose: String, step: f64| {
            let (semitones, sender) = (semitones.clone(), sender.clone());
            icon_button(icon, &purpose, move || {
                semitones.set(keyshift::INFO.params[keyshift::SEMITONES.0].clamp(semitones.get() + step));
                sender.send(Action::SetKey(semitones.get()));
            })
        };
        let lower = button("pan-down-symbolic", tr("A semitone lower"), -1.0);
        let higher = button("pan-up-symbolic", tr("A semitone higher"), 1.0);
        let label = gtk::Label::builder().width_chars(6).css_classes(["numeric"]).build();
        Self { widget: hbox![0, lower, label, higher], label, semitones }
    }

    pub fn show(&self, key: Option<f64>) {
        let semitones = key.unwrap_or_default();
        self.widget.set_visible(key.is_some());
        self.semitones.set(semitones);
        let number = if semitones == 0.0 { "0".to_owned() } else { format!("{semitones:+}") };
        set_text(&self.label, &tr_format("Key {0}", &[&number]));
    }
}
