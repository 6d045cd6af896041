//! A file that is being played, with the clock that keeps it going.

use std::cell::{RefCell, RefMut};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use gtk::glib::{self, ControlFlow};
use stereofield_chain::monitor::Monitor;
use stereofield_files::Player;
use stereofield_panel_model::Event;

use crate::channel::Sender;

const POLL: Duration = Duration::from_millis(200);

pub struct Playback(Rc<RefCell<Player>>);

impl Playback {
    /// A failure is sent to the model.
    pub fn open(path: PathBuf, monitor: Monitor, sender: Sender) -> Option<Self> {
        let (opened, for_failure) = (Player::open(&path, monitor), sender.clone());
        let fail = move |error| {
            for_failure.send(Event::PlayingFailed { path: path.clone(), reason: format!("{error:#}") })
        };
        let player = opened.map_err(&fail).ok()?;
        let player = Rc::new(RefCell::new(player));
        let (polled, mut told) = (Rc::downgrade(&player), None);
        glib::timeout_add_local(POLL, move || {
            let Some(player) = polled.upgrade() else { return ControlFlow::Break };
            let mut player = player.borrow_mut();
            if let Some(progress) = player.poll().map_err(&fail).ok().flatten() {
                // In whole seconds, so that the window is seldom drawn.
                let news = Some((progress.position.as_secs(), player.notices()));
                if std::mem::replace(&mut told, news) != told {
                    sender.send(Event::Played { progress, notices: player.notices() });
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
