//! The controls of an export: its options, which scroll with the files, and its button, which stays visible.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

use adw::prelude::*;
use stereofield_panel_model::text::{file_name, tr, tr_format};
use stereofield_panel_model::{Action, ExportTarget, Model};

use super::accessible::set_name;
use super::chooser::{self, folder_dialog};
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
        let start = text_button(&tr("Export"), move || {
            let extension = (format.selected() as usize).checked_sub(1).map(|index| FORMATS[index].0);
            export(ExportTarget { folder: folder.borrow().clone(), extension });
        });
        start.add_css_class("suggested-action");
        let progress =
            gtk::ProgressBar::builder().show_text(true).hexpand(true).valign(gtk::Align::Center).build();
        set_name(&progress, &tr("Export"));
        let chain_title = single_line(&[]);
        let stop = text_button(&tr("Stop"), sender.callback(Action::StopExport));
        let footer = footer(&hbox![12, chain_title, start, progress, stop]);
        Self { options, footer, chain_title, start, progress, stop }
    }

    pub fn show(&self, model: &Model, has_files: bool) {
        let is_running = model.export_progress().is_some();
        self.progress.set_fraction(model.export_progress().unwrap_or_default());
        set_text(&self.chain_title, &tr_format("Effect: {0}", &[&model.chain_title()]));
        self.options.set_visible(has_files);
        self.options.set_sensitive(!is_running);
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
