//! A file that is being played, with the clock that keeps it going.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use gtk::glib;
use stereofield_chain::Chain;
use stereofield_chain::listener::Listener;
use stereofield_desktop::PROCESSED_KEY;
use stereofield_files::Player;

use crate::action::{Action, send};
use crate::words::{sentence, with_titles};

const POLL: Duration = Duration::from_millis(200);

pub struct Playback {
    pub path: PathBuf,
    pub player: Player,
    /// Whether the effects are heard.
    pub is_on: bool,
    clock: Option<glib::SourceId>,
}

impl Playback {
    pub fn start(path: &Path, chain: &Chain, listener: Listener) -> Result<Self> {
        let mut player = Player::open(path, listener)?;
        // The system-wide effects would come on top of ours, and stay when ours are switched off.
        player.mark_stream(PROCESSED_KEY);
        player.set_chain(chain, false);
        let clock = glib::timeout_add_local(POLL, || {
            send(Action::PollPlayer);
            glib::ControlFlow::Continue
        });
        Ok(Self { path: path.into(), player, is_on: true, clock: Some(clock) })
    }

    /// What the chain does to the file's channels, if that might surprise.
    pub fn notices(&self) -> Vec<String> {
        self.player.notices().iter().map(|notice| sentence(&with_titles(notice))).collect()
    }
}

impl Drop for Playback {
    fn drop(&mut self) {
        self.clock.take().into_iter().for_each(glib::SourceId::remove);
    }
}
