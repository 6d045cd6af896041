//! Plays a file through a chain on the default audio device.

mod app_source;
mod details;
mod player;

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use stereofield_chain::Chain;
use stereofield_os::interrupt::Interrupt;

use crate::input::{Input, display_name};
use crate::outcome::{Interrupted, Progress};
pub use details::Details;
pub use player::Player;

/// Plays the file once, and returns the warnings at its end, or fails after Ctrl-C.
pub fn play(path: &Path, chain: &Chain, mut on_progress: impl FnMut(Progress)) -> Result<Vec<String>> {
    let input = Input::open(path, true)?;
    let interrupt = Interrupt::catch()?;
    let play = || {
        let mut player = Player::new(input, None, None, display_name(path))?;
        player.set_chain(chain, false);
        while !player.has_ended(Duration::from_millis(100))? {
            ensure!(!interrupt.happened(), Interrupted);
            if let Some(progress) = player.progress() {
                on_progress(progress);
            }
        }
        Ok([player.notices(), player.warnings()].concat())
    };
    play().with_context(|| format!("cannot play {}", display_name(path)))
}
