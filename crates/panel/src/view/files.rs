//! The Files page, which lists files to play and to export.

use std::path::{Path, PathBuf};

use adw::prelude::*;
use stereofield_panel_model::playlist::Entry;
use stereofield_panel_model::text::{file_name, tr, tr_format};
use stereofield_panel_model::{Action, Model};

use super::chooser::choose_media;
use super::export::ExportControls;
use super::widgets::{action_row, group, hbox, icon_button, page, paragraph, text_button, vbox};
use crate::channel::Sender;

pub struct FilesPage {
    pub widget: gtk::Box,
    sender: Sender,
    export: ExportControls,
    empty_state: gtk::Box,
    list: adw::PreferencesGroup,
    rows: Vec<(PathBuf, adw::ActionRow)>,
}

impl FilesPage {
    pub fn new(sender: &Sender) -> Self {
        let list = group(&tr("Files"), "");
        let clear = text_button(&tr("Clear"), sender.callback(Action::ClearFiles));
        clear.add_css_class("flat");
        list.set_header_suffix(Some(&hbox![6, clear, add_button(sender)]));
        let empty_state = empty_state(sender);
        let export = ExportControls::new(sender);
        let content = vbox![24, empty_state, list, export.options];
        let widget = vbox![0, page(&content), export.footer];
        Self { widget, sender: sender.clone(), export, empty_state, list, rows: Vec::new() }
    }

    pub fn show(&mut self, model: &Model) {
        let entries = model.files();
        let kept =
            self.rows.iter().zip(&entries).take_while(|((path, _), entry)| *path == entry.path).count();
        for (_, row) in self.rows.drain(kept..) {
            self.list.remove(&row);
        }
        for Entry { path, .. } in &entries[kept..] {
            let row = file_row(path, &self.sender);
            self.list.add(&row);
            self.rows.push((path.clone(), row));
        }
        for ((_, row), entry) in self.rows.iter().zip(&entries) {
            row.set_subtitle(&entry.notes.join("\n"));
        }
        self.export.show(model, !entries.is_empty());
        self.empty_state.set_visible(entries.is_empty());
        self.list.set_visible(!entries.is_empty());
    }
}

fn add_button(sender: &Sender) -> gtk::Button {
    let button = gtk::Button::builder().label(tr("Add Files…")).valign(gtk::Align::Center).build();
    let sender = sender.clone();
    button.connect_clicked(move |button| choose_media(button, &sender));
    button
}

fn empty_state(sender: &Sender) -> gtk::Box {
    let icon =
        gtk::Image::builder().icon_name("folder-music-symbolic").pixel_size(64).css_classes(["dim-label"]);
    let title = paragraph(&tr("Drop Songs or a Film Here"), &["title-3"]);
    let text = tr("Hear them with and without the effects, and export copies. The originals never change.");
    let text = paragraph(&text, &[]);
    for label in [&title, &text] {
        label.set_xalign(0.5);
        label.set_justify(gtk::Justification::Center);
    }
    let add = add_button(sender);
    add.set_halign(gtk::Align::Center);
    add.set_css_classes(&["pill", "suggested-action"]);
    let empty_state = vbox![12, icon.build(), title, text, add];
    empty_state.set_vexpand(true);
    empty_state.set_valign(gtk::Align::Center);
    empty_state
}

fn file_row(path: &Path, sender: &Sender) -> adw::ActionRow {
    let title = file_name(path);
    let row = action_row(&title);
    let play = sender.callback(Action::Play(path.into()));
    row.add_prefix(&icon_button("media-playback-start-symbolic", &tr_format("Play {0}", &[&title]), play));
    let remove = sender.callback(Action::RemoveFile(path.into()));
    let purpose = tr_format("Take {0} off the list", &[&title]);
    row.add_suffix(&icon_button("list-remove-symbolic", &purpose, remove));
    row
}
