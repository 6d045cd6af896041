//! The dialogs in which files and folders are chosen.

use std::cell::Cell;
use std::path::PathBuf;

use gtk::prelude::*;
use gtk::{FileChooserAction, gio};
use stereofield_panel_model::Action;
use stereofield_panel_model::text::tr;

use crate::channel::Sender;

#[derive(Clone, Copy, PartialEq)]
pub enum ChooserKind {
    SongsOrFilms,
    Folder,
    /// A SOFA file of head-related transfer functions.
    Head,
}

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

fn filter(name: &str, types: &[&str], patterns: &[&str]) -> gtk::FileFilter {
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

/// Opens a dialog over the window that `parent` is in. `on_accept` is not called if it is cancelled.
pub fn choose(
    parent: &impl IsA<gtk::Widget>,
    kind: ChooserKind,
    sender: &Sender,
    on_accept: impl Fn(Vec<PathBuf>) + 'static,
) {
    let (title, type_filter) = match kind {
        ChooserKind::SongsOrFilms => {
            (tr("Add Files"), Some(filter(&tr("Songs and films"), &["audio/*", "video/*"], &[])))
        }
        ChooserKind::Head => {
            (tr("Choose a Head"), Some(filter(&tr("SOFA files"), &[], &["*.sofa", "*.SOFA"])))
        }
        ChooserKind::Folder => (tr("Export to a Folder"), None),
    };
    let dialog = gtk::FileChooserNative::builder()
        .title(title)
        .action(if kind == ChooserKind::Folder {
            FileChooserAction::SelectFolder
        } else {
            FileChooserAction::Open
        })
        .select_multiple(kind == ChooserKind::SongsOrFilms)
        .modal(true)
        .build();
    dialog.set_transient_for(parent.root().and_downcast_ref::<gtk::Window>());
    if let Some(type_filter) = type_filter {
        dialog.add_filter(&type_filter);
        dialog.add_filter(&filter(&tr("All files"), &[], &["*"]));
    }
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
