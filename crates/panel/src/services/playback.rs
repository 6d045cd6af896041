//! Plays a file, and polls the player for its progress.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use gtk::glib::{self, ControlFlow};
use stereofield_chain::monitor::Monitor;
use stereofield_files::Player;
use stereofield_panel_model::Message;
use stereofield_panel_model::playlist::FileDetails;

use crate::channel::Sender;

/// A line of the lyrics is at most this late.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Opens a file, which plays until the result is dropped. A failure, now or later, is sent to the model.
pub fn open(
    path: PathBuf,
    track: Option<&str>,
    monitor: Monitor,
    sender: Sender,
) -> Option<Rc<RefCell<Player>>> {
    let fail = {
        let (path, sender) = (path.clone(), sender.clone());
        move |error| sender.send(Message::PlaybackFailed { path: path.clone(), reason: format!("{error:#}") })
    };
    let player = Player::open(&path, track, monitor).map_err(&fail).ok()?;
    let details = FileDetails::from(player.details(&path));
    let lyrics = details.lyrics.clone();
    sender.send(Message::Opened(path.clone(), details));

    let player = Rc::new(RefCell::new(player));
    let weak_player = Rc::downgrade(&player);
    let mut last_sent = None;
    glib::timeout_add_local(POLL_INTERVAL, move || {
        let Some(player) = weak_player.upgrade() else { return ControlFlow::Break };
        let mut player = player.borrow_mut();
        if player.poll().map_err(&fail) == Ok(true) {
            sender.send(Message::PlaybackEnded(path.clone()));
        } else if let Some(progress) = player.progress() {
            // Only a new second or a new line counts as a change, so that the window is seldom redrawn.
            let line = lyrics.as_ref().map(|lyrics| lyrics.lines_begun(progress.position));
            let state = Some((progress.position.as_secs(), line, player.notices()));
            if state != last_sent {
                last_sent = state;
                sender.send(Message::PlaybackProgress { progress, notices: player.notices() });
            }
        }
        ControlFlow::Continue
    });
    Some(player)
}
