//! The Files page, which lists files to play and to export.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use adw::prelude::*;
use stereofield_panel_model::playlist::Entry;
use stereofield_panel_model::text::{file_name, tr, tr_format};
use stereofield_panel_model::{Action, Model};

use super::accessible::set_name;
use super::chooser::{choose_media, save_list};
use super::export::ExportControls;
use super::film::FilmView;
use super::widgets::{
    action_row, flat_button, hbox, icon_button, page, paragraph, single_line, text_button, vbox,
};
use crate::channel::Sender;

pub struct FilesPage {
    pub widget: gtk::Box,
    sender: Sender,
    export: ExportControls,
    film: FilmView,
    empty_state: gtk::Box,
    /// The list with its heading.
    queue: gtk::Box,
    list: gtk::ListBox,
    rows: HashMap<PathBuf, adw::ActionRow>,
    /// The place of each row. Rows are sorted by it instead of being rebuilt, so that a moved one keeps the focus.
    places: Rc<RefCell<HashMap<gtk::ListBoxRow, usize>>>,
}

impl FilesPage {
    pub fn new(sender: &Sender) -> Self {
        let list =
            gtk::ListBox::builder().selection_mode(gtk::SelectionMode::None).activate_on_single_click(false);
        let list = list.css_classes(["boxed-list", "songs"]).build();
        set_name(&list, &tr("Files"));
        let places = Rc::<RefCell<HashMap<gtk::ListBoxRow, usize>>>::default();
        let order = places.clone();
        list.set_sort_func(move |first, second| {
            order.borrow().get(first).cmp(&order.borrow().get(second)).into()
        });

        let film = FilmView::new(sender);
        let queue = vbox![6, film.widget, heading(sender), list];
        let empty_state = empty_state(sender);
        let export = ExportControls::new(sender);
        // The options take the place of the list, at whose end they would be out of sight.
        let content = vbox![0, empty_state, queue];
        export.options.bind_property("visible", &content, "visible").invert_boolean().build();
        let widget = vbox![0, page(&vbox![0, content, export.options]), export.footer];
        Self {
            widget,
            sender: sender.clone(),
            export,
            film,
            empty_state,
            queue,
            list,
            rows: HashMap::new(),
            places,
        }
    }

    pub fn show(&mut self, model: &Model) {
        let entries = model.files();
        let mut unused = std::mem::take(&mut self.rows);
        let mut places = HashMap::new();
        for (place, Entry { path, notes, .. }) in entries.iter().enumerate() {
            let row = unused.remove(path).unwrap_or_else(|| {
                let row = file_row(path, &self.sender);
                self.list.append(&row);
                row
            });
            row.set_subtitle(&notes.join("\n"));
            places.insert(row.clone().upcast(), place);
            self.rows.insert(path.clone(), row);
        }
        unused.values().for_each(|row| self.list.remove(row));
        if *self.places.borrow() != places {
            self.places.replace(places);
            self.list.invalidate_sort();
        }
        self.film.show(model.playback());
        self.export.show(model, !entries.is_empty());
        self.empty_state.set_visible(entries.is_empty());
        self.queue.set_visible(!entries.is_empty());
    }
}

fn heading(sender: &Sender) -> gtk::Box {
    let title = single_line(&["heading"]);
    title.set_text(&tr("Files"));
    let clear = text_button(&tr("Clear"), sender.callback(Action::ClearFiles));
    clear.add_css_class("flat");
    let save = flat_button("document-save-symbolic", &tr("Save the List"));
    let heading = hbox![6, title, add_button(sender), save, clear];
    let sender = sender.clone();
    save.connect_clicked(move |button| save_list(button, &sender));
    heading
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
    row.set_activatable(true);
    let on_activation = play.clone();
    row.connect_activated(move |_| on_activation());
    row.add_prefix(&icon_button("media-playback-start-symbolic", &tr_format("Play {0}", &[&title]), play));
    for (icon, purpose, places) in [
        ("go-up-symbolic", tr_format("Move {0} up", &[&title]), -1),
        ("go-down-symbolic", tr_format("Move {0} down", &[&title]), 1),
    ] {
        row.add_suffix(&icon_button(icon, &purpose, sender.callback(Action::MoveFile(path.into(), places))));
    }
    let remove = sender.callback(Action::RemoveFile(path.into()));
    let purpose = tr_format("Take {0} off the list", &[&title]);
    row.add_suffix(&icon_button("list-remove-symbolic", &purpose, remove));
    row
}
