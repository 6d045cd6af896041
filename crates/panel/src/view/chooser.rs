//! The dialogs in which files and folders are chosen.

use std::cell::Cell;
use std::path::PathBuf;

use gtk::gio;
use gtk::prelude::*;
use stereofield_dsp::params::Param;
use stereofield_panel_model::Action;
use stereofield_panel_model::text::tr;

use crate::channel::Sender;

/// Returns the files' paths, or shows an error if one has none, such as a file on the web.
fn local_paths(files: impl IntoIterator<Item = gio::File>, sender: &Sender) -> Option<Vec<PathBuf>> {
    let paths: Option<_> = files.into_iter().map(|file| file.path()).collect();
    if paths.is_none() {
        sender.send(Action::ShowError(tr("Only files on this computer can be used. Save a copy first.")));
    }
    paths
}

/// Sends files to the model, and returns whether they were accepted.
pub fn add_files(files: impl IntoIterator<Item = gio::File>, sender: &Sender) -> bool {
    local_paths(files, sender).map(|paths| sender.send(Action::AddFiles(paths))).is_some()
}

fn filter(name: &str, types: &[&str], patterns: &[String]) -> gtk::FileFilter {
    let filter = gtk::FileFilter::new();
    filter.set_name(Some(name));
    for mime_type in types {
        filter.add_mime_type(mime_type);
    }
    for pattern in patterns {
        filter.add_pattern(pattern);
    }
    filter
}

fn file_dialog(title: &str, type_filter: gtk::FileFilter) -> gtk::FileChooserNative {
    let dialog = gtk::FileChooserNative::builder().title(title).build();
    dialog.add_filter(&type_filter);
    dialog.add_filter(&filter(&tr("All files"), &[], &["*".to_owned()]));
    dialog
}

/// Asks for songs or films, and adds them to the list.
pub fn choose_media(parent: &impl IsA<gtk::Widget>, sender: &Sender) {
    let dialog = file_dialog(&tr("Add Files"), filter(&tr("Songs and films"), &["audio/*", "video/*"], &[]));
    dialog.set_select_multiple(true);
    open(dialog, parent, sender, sender.callback_with(Action::AddFiles));
}

/// Asks for the file of an effect's setting, and passes on its path.
pub fn choose_file(
    param: &Param,
    parent: &impl IsA<gtk::Widget>,
    sender: &Sender,
    on_accept: impl Fn(String) + 'static,
) {
    let patterns =
        param.file_patterns.iter().flat_map(|pattern| [pattern.to_string(), pattern.to_uppercase()]);
    let type_filter = filter(&param.file_patterns.join(", "), &[], &Vec::from_iter(patterns));
    let error_sender = sender.clone();
    open(file_dialog(&tr(param.label), type_filter), parent, sender, move |paths| {
        match paths.first().and_then(|path| path.to_str()) {
            Some(path) => on_accept(path.to_owned()),
            None => error_sender
                .send(Action::ShowError(tr("That file’s name cannot be saved. Rename the file first."))),
        }
    });
}

/// Asks where to save the list of files.
pub fn save_list(parent: &impl IsA<gtk::Widget>, sender: &Sender) {
    let dialog = gtk::FileChooserNative::builder()
        .title(tr("Save the List"))
        .action(gtk::FileChooserAction::Save)
        .build();
    dialog.set_current_name(&format!("{}.m3u", tr("Songs")));
    let save = sender.callback_with(Action::SaveList);
    open(dialog, parent, sender, move |paths| paths.into_iter().for_each(&save));
}

pub fn folder_dialog() -> gtk::FileChooserNative {
    let dialog = gtk::FileChooserNative::builder().title(tr("Export to a Folder"));
    dialog.action(gtk::FileChooserAction::SelectFolder).build()
}

/// Opens a dialog over the window that `parent` is in. `on_accept` is not called if it is cancelled.
pub fn open(
    dialog: gtk::FileChooserNative,
    parent: &impl IsA<gtk::Widget>,
    sender: &Sender,
    on_accept: impl Fn(Vec<PathBuf>) + 'static,
) {
    dialog.set_modal(true);
    dialog.set_transient_for(parent.root().and_downcast_ref::<gtk::Window>());
    // Nothing else keeps the dialog alive while it is open.
    let open = Cell::new(Some(dialog.clone()));
    let sender = sender.clone();
    dialog.connect_response(move |dialog, response| {
        if response == gtk::ResponseType::Accept
            && let Some(paths) = local_paths(dialog.files().iter().flatten(), &sender)
        {
            on_accept(paths);
        }
        drop(open.take());
    });
    dialog.show();
}
