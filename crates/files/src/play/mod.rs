//! Plays a file on the default output.

mod pipeline;
mod player;

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use stereofield_chain::Chain;
use stereofield_os::interrupt::Interrupt;

use crate::input::{Input, name_of};
use crate::outcome::{Interrupted, Outcome, Progress};
use pipeline::Playback;
pub use player::Player;

pub fn play(path: &Path, chain: &Chain, mut progress: impl FnMut(Progress)) -> Result<Outcome> {
    let (input, interrupt) = (Input::open(path, true)?, Interrupt::catch()?);
    let play = || {
        let mut playback = Playback::new(input, None)?;
        playback.set_chain(chain.effects(), false);
        playback.set_playing(true);
        while !playback.has_ended(Duration::from_millis(100))? {
            ensure!(!interrupt.happened(), Interrupted);
            playback.progress().map(&mut progress);
        }
        Ok(Outcome { warnings: [playback.notices(), playback.warnings()].concat() })
    };
    play().with_context(|| format!("cannot play {}", name_of(path)))
}
