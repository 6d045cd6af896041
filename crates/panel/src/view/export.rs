//! The controls of an export: its options, and the buttons below the list.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

use adw::prelude::*;
use stereofield_panel_model::text::{file_name, tr, tr_format};
use stereofield_panel_model::{Action, ExportTarget, Model};

use super::accessible::set_name;
use super::chooser::{self, folder_dialog};
use super::input::Switch;
use super::widgets::{
    action_row, combo_row, flat_button, footer, group, hbox, icon_button, set_text, single_line, text_button,
};
use crate::channel::Sender;

/// The extension and the label of each format.
const FORMATS: [(&str, &str); 5] =
    [("flac", "FLAC"), ("wav", "WAV"), ("opus", "Opus"), ("mp3", "MP3"), ("m4a", "AAC")];

pub struct ExportControls {
    pub options: adw::PreferencesGroup,
    pub footer: gtk::Box,
    shows_options: gtk::ToggleButton,
    chain_title: gtk::Label,
    start: gtk::Button,
    progress: gtk::ProgressBar,
    stop: gtk::Button,
}

impl ExportControls {
    pub fn new(sender: &Sender) -> Self {
        let format = format_row();
        let folder = Rc::default();
        let export = sender.callback_with(Action::Export);
        let options = group(&tr("Export"), "");
        options.add(&format);
        options.add(&folder_row(Rc::clone(&folder), sender.clone()));
        let switch = |title: String, subtitle: String| {
            let row = action_row(&title);
            row.set_subtitle(&subtitle);
            options.add(&row);
            Switch::in_row(&row, |_| ()).widget
        };
        let rest = switch(tr("Both parts"), tr("Also what was taken away, such as the voice"));
        let original = switch(tr("Keep the original sound"), tr("As a second track of a film"));
        let shows_options =
            gtk::ToggleButton::builder().label(tr("Options")).valign(gtk::Align::Center).build();
        shows_options.bind_property("active", &options, "visible").sync_create().build();
        let toggle = shows_options.clone();
        let start = text_button(&tr("Export"), move || {
            toggle.set_active(false);
            let extension = (format.selected() as usize).checked_sub(1).map(|index| FORMATS[index].0);
            export(ExportTarget {
                folder: folder.borrow().clone(),
                extension,
                writes_rest: rest.is_active(),
                keeps_original: original.is_active(),
            });
        });
        start.add_css_class("suggested-action");
        let progress =
            gtk::ProgressBar::builder().show_text(true).hexpand(true).valign(gtk::Align::Center).build();
        set_name(&progress, &tr("Export"));
        let chain_title = single_line(&[]);
        chain_title.set_ellipsize(gtk::pango::EllipsizeMode::End);
        chain_title.set_wrap(true);
        chain_title.set_lines(2);
        let stop = text_button(&tr("Stop"), sender.callback(Action::StopExport));
        let footer = footer(&hbox![6, chain_title, shows_options, start, progress, stop]);
        Self { options, footer, shows_options, chain_title, start, progress, stop }
    }

    pub fn show(&self, model: &Model, has_files: bool) {
        let is_running = model.export_progress().is_some();
        self.progress.set_fraction(model.export_progress().unwrap_or_default());
        set_text(&self.chain_title, &tr_format("Effect: {0}", &[&model.export_title()]));
        self.chain_title.set_tooltip_text(Some(&model.export_title()));
        self.shows_options.set_visible(!is_running);
        if !has_files {
            self.shows_options.set_active(false);
        }
        self.footer.set_visible(has_files || is_running);
        self.chain_title.set_visible(!is_running);
        self.start.set_visible(!is_running);
        self.progress.set_visible(is_running);
        self.stop.set_visible(is_running);
    }
}

fn format_row() -> adw::ComboRow {
    let names = [tr("As the original")].into_iter().chain(FORMATS.map(|(_, name)| name.into()));
    let row = combo_row(&tr("Format"), &Vec::from_iter(names));
    row.connect_selected_notify(|row| {
        row.set_subtitle(&if row.selected() == 0 { String::new() } else { tr("Of a film, only the sound") });
    });
    row
}

/// Builds the row that sets `folder`, in which `None` means the folder of each original.
fn folder_row(folder: Rc<RefCell<Option<PathBuf>>>, sender: Sender) -> adw::ActionRow {
    let widget = action_row(&tr("Folder"));
    let reset = flat_button("edit-undo-symbolic", &tr("Export beside the originals"));
    let set = {
        let row = widget.clone();
        let reset = reset.clone();
        move |path: Option<PathBuf>| {
            row.set_subtitle(&path.as_deref().map_or_else(|| tr("Beside the originals"), file_name));
            reset.set_visible(path.is_some());
            folder.replace(path);
        }
    };
    set(None);
    let row = widget.clone();
    let clear = set.clone();
    reset.connect_clicked(move |_| clear(None));
    let open = icon_button("folder-open-symbolic", &tr("Choose"), move || {
        let set = set.clone();
        chooser::open(folder_dialog(), &row, &sender, move |mut paths| set(paths.pop()));
    });
    widget.add_suffix(&reset);
    widget.add_suffix(&open);
    widget.set_activatable_widget(Some(&open));
    widget
}
