//! The row of the Listen page in which a room or a headphone correction is chosen.

use std::path::Path;

use adw::prelude::*;
use stereofield_panel_model::Action;
use stereofield_panel_model::groups::FileChoice;
use stereofield_panel_model::text::{file_name, tr, tr_format};

use super::accessible::{set_description, set_name};
use super::chooser::choose_file;
use super::widgets::{hbox, icon_button, paragraph, set_text, single_line};
use crate::channel::Sender;

pub struct FileRow {
    pub widget: gtk::Box,
    pub choice: FileChoice,
    name: gtk::Label,
    remove: gtk::Button,
}

impl FileRow {
    pub fn new(choice: FileChoice, sender: &Sender) -> Self {
        let param = choice.param();
        let label = tr(param.label);
        let name = single_line(&[]);
        name.set_hexpand(false);
        name.set_max_width_chars(32);
        let open = gtk::Button::builder().child(&name).tooltip_text(tr(param.help)).build();
        set_name(&open, &tr_format("Choose {0}", &[&label]));
        set_description(&open, &tr(param.help));
        let remove = sender.callback(Action::Edit(choice.edit(String::new())));
        let remove = icon_button("edit-clear-symbolic", &tr_format("Remove {0}", &[&label]), remove);
        let sender = sender.clone();
        open.connect_clicked(move |button| {
            let set = sender.callback_with(move |path| Action::EditAndEnable(choice.edit(path)));
            choose_file(param, button, &sender, set);
        });
        Self { widget: hbox![6, paragraph(&label, &[]), open, remove], choice, name, remove }
    }

    pub fn show(&self, path: &str) {
        set_text(
            &self.name,
            &if path.is_empty() { tr("Choose a File…") } else { file_name(Path::new(path)) },
        );
        self.remove.set_visible(!path.is_empty());
    }
}
