//! Plays a file through a chain on the default audio device.

mod app_source;
mod playback;
mod player;

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use stereofield_chain::Chain;
use stereofield_os::interrupt::Interrupt;

use crate::input::{Input, display_name};
use crate::outcome::{Interrupted, Outcome, Progress};
use playback::Playback;
pub use player::Player;

/// Plays the file once, and returns at its end or after Ctrl-C.
pub fn play(path: &Path, chain: &Chain, mut on_progress: impl FnMut(Progress)) -> Result<Outcome> {
    let input = Input::open(path, true)?;
    let interrupt = Interrupt::catch()?;
    let play = || {
        let mut playback = Playback::new(input, None)?;
        playback.set_chain(chain, false);
        playback.set_playing(true);
        while !playback.has_ended(Duration::from_millis(100))? {
            ensure!(!interrupt.happened(), Interrupted);
            if let Some(progress) = playback.progress() {
                on_progress(progress);
            }
        }
        Ok(Outcome { warnings: [playback.notices(), playback.warnings()].concat() })
    };
    play().with_context(|| format!("cannot play {}", display_name(path)))
}
