//! Plays a file, and polls the player for its progress.

use std::cell::{RefCell, RefMut};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use gtk::glib::{self, ControlFlow};
use stereofield_chain::monitor::Monitor;
use stereofield_files::Player;
use stereofield_panel_model::Event;

use crate::channel::Sender;

const POLL_INTERVAL: Duration = Duration::from_millis(200);

pub struct Playback(Rc<RefCell<Player>>);

impl Playback {
    /// Opens a file. A failure, now or later, is sent to the model.
    pub fn open(path: PathBuf, monitor: Monitor, sender: Sender) -> Option<Self> {
        let opened = Player::open(&path, monitor);
        let failure_sender = sender.clone();
        let fail = move |error| {
            failure_sender.send(Event::PlaybackFailed { path: path.clone(), reason: format!("{error:#}") })
        };
        let player = opened.map_err(&fail).ok()?;
        let player = Rc::new(RefCell::new(player));
        let weak_player = Rc::downgrade(&player);
        let mut last_sent = None;
        glib::timeout_add_local(POLL_INTERVAL, move || {
            let Some(player) = weak_player.upgrade() else { return ControlFlow::Break };
            let mut player = player.borrow_mut();
            if let Some(progress) = player.poll().map_err(&fail).ok().flatten() {
                // Only whole seconds count as a change, so that the window is seldom redrawn.
                let state = Some((progress.position.as_secs(), player.notices()));
                if state != last_sent {
                    last_sent = state;
                    sender.send(Event::PlaybackProgress { progress, notices: player.notices() });
                }
            }
            ControlFlow::Continue
        });
        Some(Self(player))
    }

    pub fn player(&self) -> RefMut<'_, Player> {
        self.0.borrow_mut()
    }
}
