//! Carries out the model's tasks that involve PipeWire or files, and sends the results back as messages.

mod export;
mod mpris;
mod playback;
mod worker;

use std::cell::RefCell;
use std::rc::Rc;
use std::thread::{self, JoinHandle};

use gtk::gio::{self, prelude::*};
use stereofield_chain::monitor::Monitor;
use stereofield_desktop::change_marker;
use stereofield_files::{Player, m3u};
use stereofield_os::interrupt::Interrupt;
use stereofield_panel_model::playlist::SearchResult;
use stereofield_panel_model::{Action, Message, Work};

use crate::channel::Sender;
pub use mpris::MediaKeys;
use worker::Worker;

pub struct Services {
    sender: Sender,
    monitor: Monitor,
    worker: Worker,
    player: Option<Rc<RefCell<Player>>>,
    export: Option<JoinHandle<()>>,
    export_interrupt: Interrupt,
    _command_watch: Option<gio::FileMonitor>,
}

impl Services {
    /// Starts the services. `monitor` receives the sound of the system, or of the file that plays.
    pub fn start(sender: &Sender, monitor: Monitor) -> Self {
        Self {
            sender: sender.clone(),
            worker: Worker::start(sender.clone(), monitor.clone()),
            monitor,
            player: None,
            export: None,
            export_interrupt: Interrupt::default(),
            _command_watch: watch_commands(sender.clone()),
        }
    }

    pub fn run(&mut self, work: Work) {
        let sender = self.sender.clone();
        match work {
            Work::Request(request) => self.worker.send(request),
            Work::Search(paths) => {
                thread::spawn(move || sender.send(Message::Found(SearchResult::search(paths))));
            }
            Work::SaveList(list, files) => {
                if let Err(error) = m3u::write(&list, &files) {
                    sender.send(Action::ShowError(format!("{error:#}")));
                }
            }
            Work::Open(path, track) => {
                self.player = None;
                self.player = playback::open(path, track.as_deref(), self.monitor.clone(), sender);
            }
            Work::SetPlayerChain { chain, is_on } => {
                self.with_player(|player| player.set_chain(&chain, !is_on))
            }
            Work::Pause(is_paused) => self.with_player(|player| player.pause(is_paused)),
            Work::Seek(position) => self.with_player(|player| player.seek(position)),
            Work::Close => self.player = None,
            Work::Export { items, target } => {
                let interrupt = Interrupt::default();
                self.export_interrupt = interrupt.clone();
                self.export = Some(thread::spawn(move || export::run(&items, &target, &interrupt, &sender)));
            }
            Work::StopExport => self.export_interrupt.raise(),
        }
    }

    fn with_player(&self, change: impl FnOnce(&mut Player)) {
        if let Some(player) = &self.player {
            change(&mut player.borrow_mut());
        }
    }

    /// Waits until the last change has been saved, and until an export has removed its unfinished files.
    pub fn finish(self) {
        drop(self.player);
        self.export_interrupt.raise();
        if let Some(export) = self.export {
            let _ = export.join();
        }
        self.worker.finish();
    }
}

/// Sends a message after each `stereofield` command. It fails only without a runtime directory, where no engine runs.
fn watch_commands(sender: Sender) -> Option<gio::FileMonitor> {
    let marker = gio::File::for_path(change_marker().ok()?);
    let monitor = marker.monitor_file(gio::FileMonitorFlags::NONE, gio::Cancellable::NONE).ok()?;
    monitor.connect_changed(move |_, _, _, _| sender.send(Message::SettingsChanged));
    Some(monitor)
}
