//! Plays a file, and polls the player for its progress.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use gtk::glib::{self, ControlFlow};
use stereofield_chain::monitor::Monitor;
use stereofield_files::Player;
use stereofield_panel_model::Message;

use crate::channel::Sender;

const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// Opens a file, which plays until the result is dropped. A failure, now or later, is sent to the model.
pub fn open(path: PathBuf, monitor: Monitor, sender: Sender) -> Option<Rc<RefCell<Player>>> {
    let opened = Player::open(&path, monitor);
    let failure_sender = sender.clone();
    let fail = move |error| {
        failure_sender.send(Message::PlaybackFailed { path: path.clone(), reason: format!("{error:#}") })
    };
    let player = Rc::new(RefCell::new(opened.map_err(&fail).ok()?));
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
                sender.send(Message::PlaybackProgress { progress, notices: player.notices() });
            }
        }
        ControlFlow::Continue
    });
    Some(player)
}
