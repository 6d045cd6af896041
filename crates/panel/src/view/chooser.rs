//! The dialogs in which files and folders are chosen.

use std::cell::Cell;
use std::path::PathBuf;

use gtk::prelude::*;
use gtk::{FileChooserAction, gio};

use crate::channel::Sender;
use stereofield_panel_model::Action;
use stereofield_panel_model::words::tr;

#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    SongsOrFilms,
    Folder,
    /// A SOFA file of a head's responses.
    Head,
}

/// Refuses files that have no path, such as those on the web.
fn local_paths(files: impl IntoIterator<Item = gio::File>, sender: &Sender) -> Option<Vec<PathBuf>> {
    let paths: Option<_> = files.into_iter().map(|file| file.path()).collect();
    if paths.is_none() {
        sender.send(Action::Refuse(tr("Only files on this computer can be used. Save a copy first.")));
    }
    paths
}

/// Returns whether they are taken.
pub fn add_files(files: impl IntoIterator<Item = gio::File>, sender: &Sender) -> bool {
    local_paths(files, sender).map(|paths| sender.send(Action::AddFiles(paths))).is_some()
}

fn filter(name: &str, types: &[&str], patterns: &[&str]) -> gtk::FileFilter {
    let filter = gtk::FileFilter::new();
    filter.set_name(Some(name));
    types.iter().for_each(|kind| filter.add_mime_type(kind));
    patterns.iter().for_each(|pattern| filter.add_pattern(pattern));
    filter
}

/// Opens a dialog over the window that `origin` is in. `take` is not called if it is cancelled.
pub fn choose(
    origin: &impl IsA<gtk::Widget>,
    wanted: Wanted,
    sender: &Sender,
    take: impl Fn(Vec<PathBuf>) + 'static,
) {
    let (title, usual) = match wanted {
        Wanted::SongsOrFilms => {
            (tr("Add Files"), Some(filter(&tr("Songs and films"), &["audio/*", "video/*"], &[])))
        }
        Wanted::Head => (tr("Choose a Head"), Some(filter(&tr("SOFA files"), &[], &["*.sofa", "*.SOFA"]))),
        Wanted::Folder => (tr("Export to a Folder"), None),
    };
    let dialog = gtk::FileChooserNative::builder()
        .title(title)
        .action(if wanted == Wanted::Folder {
            FileChooserAction::SelectFolder
        } else {
            FileChooserAction::Open
        })
        .select_multiple(wanted == Wanted::SongsOrFilms)
        .modal(true)
        .build();
    dialog.set_transient_for(origin.root().and_downcast_ref::<gtk::Window>());
    if let Some(usual) = usual {
        dialog.add_filter(&usual);
        dialog.add_filter(&filter(&tr("All files"), &[], &["*"]));
    }
    // Nothing else keeps the dialog alive while it is open.
    let (open, sender) = (Cell::new(Some(dialog.clone())), sender.clone());
    dialog.connect_response(move |dialog, response| {
        if response == gtk::ResponseType::Accept {
            local_paths(dialog.files().iter().flatten(), &sender).into_iter().for_each(&take);
        }
        drop(open.take());
    });
    dialog.show();
}
