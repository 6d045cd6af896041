//! Carries out the model's tasks that reach beyond the window, and sends back what comes of them.

mod export;
mod playback;
mod worker;

use std::thread;

use gtk::gio::{self, prelude::*};
use stereofield_chain::monitor::Monitor;
use stereofield_desktop::change_marker;
use stereofield_panel_model::playlist::Findings;
use stereofield_panel_model::{Event, Work};

use crate::channel::Sender;
use export::Export;
use playback::Playback;
use worker::Worker;
pub use worker::saved;

pub struct Services {
    sender: Sender,
    monitor: Monitor,
    worker: Worker,
    playback: Option<Playback>,
    export: Option<Export>,
    _commands: Option<gio::FileMonitor>,
}

impl Services {
    /// The listener gets the sound of the system, or of the file that plays.
    pub fn start(sender: &Sender, monitor: Monitor) -> Self {
        Self {
            sender: sender.clone(),
            worker: Worker::start(sender.clone(), monitor.clone()),
            monitor,
            playback: None,
            export: None,
            _commands: watch_commands(sender.clone()),
        }
    }

    pub fn carry_out(&mut self, work: Work) {
        let sender = self.sender.clone();
        match work {
            Work::Ask(request) => self.worker.ask(request),
            Work::Search(paths) => {
                drop(thread::spawn(move || sender.send(Event::Found(Findings::among(paths)))))
            }
            Work::Open(path) => {
                self.playback = None;
                self.playback = Playback::open(path, self.monitor.clone(), sender);
            }
            Work::PlayThrough { chain, is_on } => {
                self.playback.iter().for_each(|it| it.player().set_chain(&chain, !is_on))
            }
            Work::Pause(is_paused) => self.playback.iter().for_each(|it| it.player().pause(is_paused)),
            Work::Seek(position) => self.playback.iter().for_each(|it| it.player().seek(position)),
            Work::Close => self.playback = None,
            Work::Export { files, chain, target } => {
                self.export = Some(Export::start(files, chain, target, sender))
            }
            Work::StopExport => self.export.iter().for_each(Export::stop),
        }
    }

    /// Waits until the last change has been saved, and an export has cleared its drafts away.
    pub fn finish(self) {
        drop(self.playback);
        self.export.into_iter().for_each(Export::finish);
        self.worker.finish();
    }
}

/// Without a folder for the marker there is no engine to follow either.
fn watch_commands(sender: Sender) -> Option<gio::FileMonitor> {
    let marker = gio::File::for_path(change_marker().ok()?);
    let monitor = marker.monitor_file(gio::FileMonitorFlags::NONE, gio::Cancellable::NONE).ok()?;
    monitor.connect_changed(move |_, _, _, _| sender.send(Event::SettingsChanged));
    Some(monitor)
}
