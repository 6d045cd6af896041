//! Plays a file in a loop, through a chain that may change during playback.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use gst::prelude::*;
use stereofield_chain::Chain;
use stereofield_chain::monitor::{Monitor, RATE, Side};

use super::playback::Playback;
use crate::decoder::SeekOptions;
use crate::input::Input;
use crate::outcome::Progress;

pub struct Player {
    playback: Playback,
    /// The start of each error message, which names the file.
    error_context: String,
    paused: bool,
}

impl Player {
    /// Opens a file, which starts to play when a chain is set. `monitor` gets the chain's input and output.
    pub fn open(path: &Path, monitor: Monitor) -> Result<Self> {
        ensure!(path.is_file() || !path.exists(), "cannot read {}: it is not a regular file", path.display());
        let input = Input::open(path, false)?;
        let error_context = format!("cannot play {}", path.display());
        let seek = SeekOptions { start: Duration::ZERO, rate: RATE };
        let playback = Playback::new(input, Some(seek)).context(error_context.clone())?;
        for (pad, side) in [("sink", Side::Before), ("src", Side::After)] {
            let monitor = monitor.clone();
            playback.add_probe(pad, move |samples, layout| monitor(side, samples, layout))?;
        }
        Ok(Self { playback, error_context, paused: false })
    }

    /// Sets the chain. Numeric changes are smoothed, and other changes are crossfaded.
    pub fn set_chain(&mut self, chain: &Chain, bypassed: bool) {
        self.playback.set_chain(chain, bypassed);
        if self.playback.pipeline.current_state() == gst::State::Null {
            self.pause(self.paused);
        }
    }

    /// Returns notices that say where the chain downmixes the file or leaves an effect out.
    pub fn notices(&self) -> Vec<String> {
        self.playback.notices()
    }

    pub fn pause(&mut self, paused: bool) {
        self.paused = paused;
        self.playback.set_playing(!paused);
    }

    pub fn seek(&self, position: Duration) {
        let position = gst::ClockTime::from_nseconds(position.as_nanos() as u64);
        // A seek fails while the pipeline is starting.
        let _ = self.playback.pipeline.seek_simple(gst::SeekFlags::FLUSH, position);
    }

    /// Restarts the file at its end, and returns the position unless a seek is under way. Call it several times a second.
    pub fn poll(&mut self) -> Result<Option<Progress>> {
        if self.playback.has_ended(Duration::ZERO).with_context(|| self.error_context.clone())? {
            self.seek(Duration::ZERO);
        }
        Ok(self.playback.progress())
    }
}
