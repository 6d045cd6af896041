//! One window for each session, and the loop that feeds its model.

use std::cell::Cell;
use std::path::{self, PathBuf};

use adw::prelude::*;
use anyhow::{Result, ensure};
use futures_channel::mpsc::UnboundedReceiver;
use futures_util::{FutureExt, StreamExt};
use gtk::{gio, glib};
use stereofield_panel_model::picture::Picture;
use stereofield_panel_model::{Event, Message, Model, Task};

use crate::channel::{Sender, channel};
use crate::process;
use crate::services::{self, Services};
use crate::view::{View, add_files};

const ID: &str = "org.stereofield.Panel";

/// Returns when the window has been closed, or once an earlier one has been given the files.
pub fn run(files: &[PathBuf]) -> Result<()> {
    let application = adw::Application::new(Some(ID), gio::ApplicationFlags::HANDLES_OPEN);
    let (sender, inbox) = channel();
    let (parts, for_window) = (Cell::new(Some((Picture::new()?, inbox))), sender.clone());
    process::quit_on_signals(sender.clone())?;
    application.connect_startup(move |application| {
        // GTK 4.8 names widgets for screen readers after the default application's place on the session bus, and
        // fails if there is no bus. This leaves no default, since the stand-in goes at once.
        if application.dbus_connection().is_none() {
            gio::Application::new(None, gio::ApplicationFlags::empty()).set_default();
        }
        if let Some((picture, inbox)) = parts.take() {
            let view = View::new(application, picture, &for_window);
            glib::spawn_future_local(serve(application.clone(), view, for_window.clone(), inbox));
        }
    });
    application
        .connect_activate(|application| application.active_window().iter().for_each(GtkWindowExt::present));
    application.connect_open(move |application, files, _| {
        add_files(files.iter().cloned(), &sender);
        application.activate();
    });
    // As addresses, which hold any name, and which cannot be taken for options.
    let address = |file| Ok(gio::File::for_path(path::absolute(file)?).uri().into());
    let arguments = [Ok(env!("CARGO_BIN_NAME").to_owned())].into_iter().chain(files.iter().map(address));
    let status = application.run_with_args(&arguments.collect::<Result<Vec<String>>>()?);
    ensure!(status == glib::ExitCode::SUCCESS, "the window that is open already does not answer");
    Ok(())
}

async fn serve(
    application: adw::Application,
    mut view: View,
    sender: Sender,
    mut inbox: UnboundedReceiver<Message>,
) {
    // The first report tells of a file that cannot be read.
    let mut model = Model::new(&services::saved().unwrap_or_default());
    let mut services = Services::start(&sender, view.monitor());
    sender.send(Event::Seen(true));
    'open: while let Some(first) = inbox.next().await {
        // All that waits is taken first, or a slider would be shown a value that it has left behind.
        let waiting = std::iter::from_fn(|| inbox.next().now_or_never().flatten());
        for message in [first].into_iter().chain(waiting) {
            for task in model.update(message) {
                match task {
                    Task::Work(work) => services.carry_out(work),
                    Task::Toast(text) => view.toast(&text),
                    Task::OfferUndo { news, undo } => view.offer_undo(&news, undo),
                    Task::WithdrawUndo => view.withdraw_undo(),
                    Task::Show(page) => view.show_page(page),
                    Task::Quit => break 'open,
                }
            }
        }
        view.show(&model);
    }
    view.hide();
    services.finish();
    application.quit();
}
