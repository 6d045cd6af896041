//! Carries out the model's tasks that involve PipeWire or files, and sends the results back as events.

mod export;
mod playback;
mod worker;

use std::thread;

use gtk::gio::{self, prelude::*};
use stereofield_chain::monitor::Monitor;
use stereofield_desktop::change_marker;
use stereofield_files::Player;
use stereofield_panel_model::playlist::SearchResult;
use stereofield_panel_model::{Event, Work};

use crate::channel::Sender;
use export::Export;
use playback::Playback;
use worker::Worker;
pub use worker::load_saved;

pub struct Services {
    sender: Sender,
    monitor: Monitor,
    worker: Worker,
    playback: Option<Playback>,
    export: Option<Export>,
    _command_watch: Option<gio::FileMonitor>,
}

impl Services {
    /// Starts the services. `monitor` receives the sound of the system, or of the file that plays.
    pub fn start(sender: &Sender, monitor: Monitor) -> Self {
        Self {
            sender: sender.clone(),
            worker: Worker::start(sender.clone(), monitor.clone()),
            monitor,
            playback: None,
            export: None,
            _command_watch: watch_commands(sender.clone()),
        }
    }

    pub fn run(&mut self, work: Work) {
        let sender = self.sender.clone();
        match work {
            Work::Request(request) => self.worker.send(request),
            Work::Search(paths) => {
                thread::spawn(move || sender.send(Event::Found(SearchResult::search(paths))));
            }
            Work::Open(path) => {
                self.playback = None;
                self.playback = Playback::open(path, self.monitor.clone(), sender);
            }
            Work::SetPlayerChain { chain, is_on } => {
                self.with_player(|player| player.set_chain(&chain, !is_on))
            }
            Work::Pause(is_paused) => self.with_player(|player| player.pause(is_paused)),
            Work::Seek(position) => self.with_player(|player| player.seek(position)),
            Work::Close => self.playback = None,
            Work::Export { files, chain, target } => {
                self.export = Some(Export::start(files, chain, target, sender))
            }
            Work::StopExport => {
                if let Some(export) = &self.export {
                    export.stop();
                }
            }
        }
    }

    fn with_player(&self, change: impl FnOnce(&mut Player)) {
        if let Some(playback) = &self.playback {
            change(&mut playback.player());
        }
    }

    /// Waits until the last change has been saved, and until an export has removed its unfinished files.
    pub fn finish(self) {
        drop(self.playback);
        if let Some(export) = self.export {
            export.finish();
        }
        self.worker.finish();
    }
}

/// Sends an event after each `stereofield` command. It fails only without a runtime directory, where no engine runs.
fn watch_commands(sender: Sender) -> Option<gio::FileMonitor> {
    let marker = gio::File::for_path(change_marker().ok()?);
    let monitor = marker.monitor_file(gio::FileMonitorFlags::NONE, gio::Cancellable::NONE).ok()?;
    monitor.connect_changed(move |_, _, _, _| sender.send(Event::SettingsChanged));
    Some(monitor)
}
