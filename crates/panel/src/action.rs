//! Everything that can happen to the panel, and the way to tell it.

use std::cell::RefCell;
use std::path::PathBuf;
use std::time::Duration;

use stereofield_chain::Chain;

use crate::edit::Edit;
use crate::export;
use crate::panel::Panel;
use crate::search::Findings;
use crate::worker::{Report, Request};

pub enum Action {
    Edit(Edit),
    /// An edit that is meant to be heard at once, so it also switches the effects on.
    Hear(Edit),
    /// Replaces the chain, and switches the effects on.
    Wish(Chain),
    Switch(bool),
    SavePreset(String),
    DeletePreset(String),
    /// For the worker, as it is.
    Ask(Request),
    /// Why the user's last step failed. It stays until their next one.
    Refuse(String),
    Dismiss,
    Report(Box<Report>),

    /// Files, and folders to search for them.
    AddFiles(Vec<PathBuf>),
    Found(Findings),
    RemoveFile(usize),
    ClearFiles,
    Play(usize),
    Pause(bool),
    Seek(Duration),
    CloseFile,
    PollPlayer,
    Export(export::Target),
    StopExport,
    Exported(export::Event),

    /// Whether the window can be seen.
    Seen(bool),
    Quit,
}

thread_local! {
    pub static PANEL: RefCell<Option<Panel>> = const { RefCell::new(None) };
}

/// For widgets. They signal the panel's own changes as they do the user's. Those come while the panel is busy, and are
/// dropped.
pub fn send(action: Action) {
    PANEL.with(|panel| {
        if let Ok(mut panel) = panel.try_borrow_mut()
            && let Some(panel) = panel.as_mut()
        {
            panel.handle(action);
        }
    });
}

/// For other threads, and for what must not be dropped.
pub fn post(action: Action) {
    let mut action = Some(action);
    gtk::glib::idle_add_full(gtk::glib::Priority::DEFAULT, move || {
        action.take().into_iter().for_each(send);
        gtk::glib::ControlFlow::Break
    });
}
