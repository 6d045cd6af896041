//! The GTK application, which has one window for each session, and its message loop.

use std::cell::Cell;
use std::path::{self, PathBuf};

use adw::prelude::*;
use anyhow::{Result, ensure};
use futures_channel::mpsc::UnboundedReceiver;
use futures_util::{FutureExt, StreamExt};
use gtk::{gio, glib};
use stereofield_panel_model::picture::Picture;
use stereofield_panel_model::report::Saved;
use stereofield_panel_model::{Message, Model, Task};

use crate::channel::{Sender, channel};
use crate::process;
use crate::services::{MediaKeys, Services};
use crate::view::{View, add_files};

const ID: &str = "org.stereofield.Panel";

/// Runs until the window is closed. If a window is open already, it hands the files to that one and returns.
pub fn run(files: &[PathBuf]) -> Result<()> {
    let application = adw::Application::new(Some(ID), gio::ApplicationFlags::HANDLES_OPEN);
    let (sender, receiver) = channel();
    // GTK emits `startup` only once, but its handler must be callable many times.
    let startup_state = Cell::new(Some((Picture::new()?, receiver)));
    let window_sender = sender.clone();
    process::quit_on_signals(sender.clone())?;
    application.connect_startup(move |application| {
        // GTK 4.8 names widgets for screen readers after the default application's place on the session bus, and
        // fails if there is no bus. A temporary application that is dropped at once leaves no default.
        if application.dbus_connection().is_none() {
            gio::Application::new(None, gio::ApplicationFlags::empty()).set_default();
        }
        if let Some((picture, receiver)) = startup_state.take() {
            let view = View::new(application, picture, &window_sender);
            let messages = message_loop(application.clone(), view, window_sender.clone(), receiver);
            glib::spawn_future_local(messages);
        }
    });
    application.connect_activate(|application| {
        if let Some(window) = application.active_window() {
            window.present();
        }
    });
    application.connect_open(move |application, files, _| {
        add_files(files.iter().cloned(), &sender);
        application.activate();
    });
    // A URI can hold any file name, and cannot be mistaken for an option.
    let uri = |file| Ok(gio::File::for_path(path::absolute(file)?).uri().into());
    let arguments = [Ok(env!("CARGO_BIN_NAME").to_owned())].into_iter().chain(files.iter().map(uri));
    let status = application.run_with_args(&arguments.collect::<Result<Vec<String>>>()?);
    ensure!(status == glib::ExitCode::SUCCESS, "the window that is open already does not answer");
    Ok(())
}

async fn message_loop(
    application: adw::Application,
    mut view: View,
    sender: Sender,
    mut receiver: UnboundedReceiver<Message>,
) {
    // If the settings cannot be read, the first report says so.
    let mut model = Model::new(&Saved::load().unwrap_or_default());
    let mut services = Services::start(&sender, view.monitor());
    let mut media_keys = application.dbus_connection().and_then(|bus| MediaKeys::new(bus, &sender));
    sender.send(Message::Visible(true));
    'open: while let Some(first) = receiver.next().await {
        // All waiting messages are handled before the view is updated, or a dragged slider would jump back.
        let waiting = std::iter::from_fn(|| receiver.next().now_or_never().flatten());
        for message in [first].into_iter().chain(waiting) {
            for task in model.update(message) {
                match task {
                    Task::Work(work) => services.run(work),
                    Task::Toast(text) => view.toast(&text),
                    Task::OfferUndo { text, undo } => view.offer_undo(&text, undo),
                    Task::WithdrawUndo => view.withdraw_undo(),
                    Task::Show(page) => view.pages.show(page),
                    Task::Quit => break 'open,
                }
            }
        }
        view.show(&model);
        if let Some(media_keys) = &mut media_keys {
            media_keys.show(model.playback());
        }
    }
    view.window.set_visible(false);
    services.finish();
    application.quit();
}
