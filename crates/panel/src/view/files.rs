//! The page that lists files, to hear them and to export them.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use adw::prelude::*;
use gtk::gio;
use stereofield_desktop::printable;

use super::accessible::name;
use super::widgets::{choices, column, group, icon_button, page, plain_row, row, text_button};
use crate::action::{Action, send};
use crate::export::Target;
use crate::wishes::Wish;
use crate::words::{fill, tr};

const FORMATS: [(&str, &str); 5] =
    [("flac", "FLAC"), ("wav", "WAV"), ("opus", "Opus"), ("mp3", "MP3"), ("m4a", "AAC")];

#[derive(Clone, PartialEq)]
pub struct Entry {
    pub path: PathBuf,
    /// How its last export went.
    pub note: String,
}

pub fn file_name(path: &Path) -> String {
    printable(&path.file_name().unwrap_or(path.as_os_str()).to_string_lossy())
}

pub fn add(files: Vec<gio::File>) {
    send(match files.iter().map(FileExt::path).collect() {
        Some(paths) => Action::AddFiles(paths),
        None => Action::Refuse(tr("Only files on this computer can be played. Save a copy first.")),
    });
}

pub struct FilesPage {
    pub widget: gtk::ScrolledWindow,
    pub add: gtk::Button,
    list: adw::PreferencesGroup,
    rows: Vec<(Entry, adw::ActionRow)>,
    empty: adw::ActionRow,
    options: adw::PreferencesGroup,
    export: gtk::Button,
    running: gtk::Box,
    progress: gtk::ProgressBar,
}

impl FilesPage {
    pub fn new(window: &adw::Window) -> Self {
        let add = chooser_button(window, tr("Add Files…"), gtk::FileChooserAction::Open, add);
        let list = group(
            &tr("Files"),
            &tr("The switch at the top lets you hear a file with and without the effects."),
        );
        list.set_header_suffix(Some(&add));
        let empty = plain_row(
            adw::ActionRow::new(),
            &tr("Drop songs or a film on this window"),
            &tr("The originals are never changed"),
        );
        empty.add_prefix(&gtk::Image::from_icon_name("folder-music-symbolic"));
        list.add(&empty);

        let format = plain_row(adw::ComboRow::new(), &tr("Format"), "");
        format.set_model(Some(&choices(&Vec::from_iter(
            [tr("As the original")].into_iter().chain(FORMATS.map(|(_, name)| name.into())),
        ))));
        let folder = Rc::new(RefCell::new(None));
        let place = plain_row(adw::ActionRow::new(), &tr("Folder"), &tr("Beside the originals"));
        let (chosen, label) = (Rc::clone(&folder), place.clone());
        place.add_suffix(&chooser_button(
            window,
            tr("Choose Folder…"),
            gtk::FileChooserAction::SelectFolder,
            move |files| {
                if let Some(path) = files.first().and_then(FileExt::path) {
                    label.set_subtitle(&file_name(&path));
                    chosen.replace(Some(path));
                }
            },
        ));
        let options = group(&tr("Export"), "");
        options.add(&format);
        options.add(&place);
        let export = text_button(&tr("Export"), move || {
            let extension = (format.selected() as usize).checked_sub(1).map(|index| FORMATS[index].0);
            send(Action::Export(Target { folder: folder.borrow().clone(), extension }));
        });
        export.add_css_class("suggested-action");
        let progress = gtk::ProgressBar::builder().show_text(true).valign(gtk::Align::Center).build();
        name(&progress, &tr("Export"));
        let running = row(
            6,
            &[
                progress.as_ref(),
                icon_button("process-stop-symbolic", &tr("Stop the export"), || send(Action::StopExport))
                    .as_ref(),
            ],
        );
        options.set_header_suffix(Some(&row(0, &[export.as_ref(), running.as_ref()])));

        let widget = page(&column(24, &[list.as_ref(), options.as_ref()]));
        Self { widget, add, list, rows: Vec::new(), empty, options, export, running, progress }
    }

    pub fn show(&mut self, entries: &[Entry], is_exporting: bool, wish: Option<&Wish>) {
        if !self.rows.iter().map(|(entry, _)| entry).eq(entries) {
            self.rows.drain(..).for_each(|(_, row)| self.list.remove(&row));
            self.rows.extend(
                entries.iter().enumerate().map(|(index, entry)| (entry.clone(), file_row(index, entry))),
            );
            self.rows.iter().for_each(|(_, row)| self.list.add(row));
        }
        self.empty.set_visible(entries.is_empty());
        self.options.set_visible(!entries.is_empty() || is_exporting);
        let effect =
            fill("With the effect: {0}", &[&wish.map_or_else(|| tr("Custom"), |wish| wish.title.clone())]);
        self.options.set_description(Some(&gtk::glib::markup_escape_text(&effect)));
        self.export.set_visible(!is_exporting);
        self.running.set_visible(is_exporting);
    }

    pub fn show_progress(&self, share: f64) {
        self.progress.set_fraction(share);
    }
}

fn file_row(index: usize, entry: &Entry) -> adw::ActionRow {
    let title = file_name(&entry.path);
    let row = plain_row(adw::ActionRow::new(), &title, &entry.note);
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

fn chooser_button(
    window: &adw::Window,
    text: String,
    action: gtk::FileChooserAction,
    take: impl Fn(Vec<gio::File>) + 'static,
) -> gtk::Button {
    let (window, title, take) = (window.clone(), text.clone(), Rc::new(take));
    // Made when it is wanted, as it is slow to build. Nothing else keeps it alive while it is open.
    let open = RefCell::new(None);
    text_button(&text, move || {
        let chooser = gtk::FileChooserNative::builder()
            .title(title.trim_end_matches('…'))
            .action(action)
            .transient_for(&window);
        let chooser = chooser.modal(true).select_multiple(action == gtk::FileChooserAction::Open).build();
        let take = Rc::clone(&take);
        chooser.connect_response(move |chooser, response| {
            if response == gtk::ResponseType::Accept {
                take(chooser.files().iter().flatten().collect());
            }
        });
        chooser.show();
        open.replace(Some(chooser));
    })
}
