//! Plays a file in a loop, through a chain that may change meanwhile.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use gst::prelude::*;
use stereofield_chain::Chain;
use stereofield_chain::monitor::{Monitor, RATE, Side};

use super::pipeline::Playback;
use crate::input::Input;
use crate::outcome::Progress;

pub struct Player {
    playback: Playback,
    /// How an error begins.
    failure: String,
    paused: bool,
}

impl Player {
    /// Stays silent until it is given a chain. The listener hears both sides of that.
    pub fn open(path: &Path, monitor: Monitor) -> Result<Self> {
        ensure!(path.is_file() || !path.exists(), "cannot read {}: it is not a regular file", path.display());
        let (input, failure) = (Input::open(path, false)?, format!("cannot play {}", path.display()));
        let playback = Playback::new(input, Some(RATE)).context(failure.clone())?;
        for (name, side) in [("sink", Side::Before), ("src", Side::After)] {
            let monitor = monitor.clone();
            playback.listen_at(name, move |sound, layout| monitor(side, sound, layout))?;
        }
        Ok(Self { playback, failure, paused: false })
    }

    /// Numbers glide, and other changes are faded in.
    pub fn set_chain(&mut self, chain: &Chain, bypassed: bool) {
        self.playback.set_chain(chain.effects(), bypassed);
        if self.playback.pipeline.current_state() == gst::State::Null {
            self.pause(self.paused);
        }
    }

    /// Says where the chain mixes the file's channels down, or leaves an effect out, as it would in processing.
    pub fn notices(&self) -> Vec<String> {
        self.playback.notices()
    }

    pub fn pause(&mut self, paused: bool) {
        self.paused = paused;
        self.playback.set_playing(!paused);
    }

    pub fn seek(&self, position: Duration) {
        let position = gst::ClockTime::from_nseconds(position.as_nanos() as u64);
        // Fails while it is starting.
        let _ = self.playback.pipeline.seek_simple(gst::SeekFlags::FLUSH, position);
    }

    /// Keeps the loop going; call it several times a second. The place is unknown during a seek.
    pub fn poll(&mut self) -> Result<Option<Progress>> {
        if self.playback.has_ended(Duration::ZERO).with_context(|| self.failure.clone())? {
            self.seek(Duration::ZERO);
        }
        Ok(self.playback.progress())
    }
}
