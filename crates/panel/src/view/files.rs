//! The page that lists files, to hear them and to export them.

use std::path::{Path, PathBuf};

use adw::prelude::*;

use super::chooser::{Wanted, choose};
use super::export::ExportControls;
use super::widgets::{column, group, icon_button, page, paragraph, plain_row, row, text_button};
use crate::action::{Action, send};
use crate::playback::Playback;
use crate::playlist::Entry;
use crate::words::{file_name, fill, tr};

pub fn choose_files(origin: &impl IsA<gtk::Widget>) {
    choose(origin, Wanted::SongsOrFilms, |paths| send(Action::AddFiles(paths)));
}

pub struct FilesPage {
    pub widget: gtk::Box,
    pub export: ExportControls,
    invitation: gtk::Box,
    list: adw::PreferencesGroup,
    rows: Vec<(PathBuf, adw::ActionRow)>,
}

impl FilesPage {
    pub fn new() -> Self {
        let list = group(&tr("Files"), "");
        let clear = text_button(&tr("Clear"), || send(Action::ClearFiles));
        clear.add_css_class("flat");
        list.set_header_suffix(Some(&row(6, &[clear.as_ref(), add_button().as_ref()])));
        let (invitation, export) = (invitation(), ExportControls::new());
        let content = column(24, &[invitation.as_ref(), list.as_ref(), export.options.as_ref()]);
        let widget = column(0, &[page(&content).as_ref(), export.footer.as_ref()]);
        Self { widget, export, invitation, list, rows: Vec::new() }
    }

    pub fn show(&mut self, entries: &[Entry], playback: Option<&Playback>) {
        // A row knows its place in the list, so those after the first change are made anew.
        let kept = self.rows.iter().zip(entries).take_while(|((path, _), entry)| *path == entry.path).count();
        self.rows.drain(kept..).for_each(|(_, row)| self.list.remove(&row));
        for (index, Entry { path, .. }) in entries.iter().enumerate().skip(kept) {
            let row = file_row(index, path);
            self.list.add(&row);
            self.rows.push((path.clone(), row));
        }
        for ((path, row), entry) in self.rows.iter().zip(entries) {
            let mut lines = Vec::new();
            if let Some(playback) = playback.filter(|playback| playback.path == *path) {
                lines.push(tr("Playing. The switch at the top lets you compare."));
                lines.extend(playback.notices().into_iter().filter(|notice| !entry.note.contains(notice)));
            }
            lines.extend(entry.note.lines().map(str::to_owned));
            row.set_subtitle(&lines.join("\n"));
        }
        self.invitation.set_visible(entries.is_empty());
        self.list.set_visible(!entries.is_empty());
    }
}

fn add_button() -> gtk::Button {
    let button = gtk::Button::builder().label(tr("Add Files…")).valign(gtk::Align::Center).build();
    button.connect_clicked(choose_files);
    button
}

fn invitation() -> gtk::Box {
    let icon =
        gtk::Image::builder().icon_name("folder-music-symbolic").pixel_size(64).css_classes(["dim-label"]);
    let title = paragraph(&tr("Drop Songs or a Film Here"), &["title-3"]);
    let text = paragraph(
        &tr("Hear them with and without the effects, and export copies. The originals never change."),
        &[],
    );
    for label in [&title, &text] {
        label.set_xalign(0.5);
        label.set_justify(gtk::Justification::Center);
    }
    let add = add_button();
    add.set_halign(gtk::Align::Center);
    add.set_css_classes(&["pill", "suggested-action"]);
    let invitation = column(12, &[icon.build().as_ref(), title.as_ref(), text.as_ref(), add.as_ref()]);
    invitation.set_vexpand(true);
    invitation.set_valign(gtk::Align::Center);
    invitation
}

fn file_row(index: usize, path: &Path) -> adw::ActionRow {
    let title = file_name(path);
    let row = plain_row(adw::ActionRow::new(), &title, "");
    row.add_prefix(&icon_button("media-playback-start-symbolic", &fill("Play {0}", &[&title]), move || {
        send(Action::Play(index))
    }));
    row.add_suffix(&icon_button(
        "list-remove-symbolic",
        &fill("Take {0} off the list", &[&title]),
        move || send(Action::RemoveFile(index)),
    ));
    row
}
