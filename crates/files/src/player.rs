//! Plays a file in a loop, through a chain that may change meanwhile.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AudioCapsBuilder, AudioInfo};
use stereofield_dsp::params::BYPASS;

use crate::effects::{LayoutChooser, Row, configure};
use crate::failure::Notes;
use crate::pipeline::{self, caps_filter, element};
use crate::stall::Stall;
use crate::{Progress, audio_sink, open};
use stereofield_chain::Chain;
use stereofield_chain::listener::{Listener, RATE, Side, pair};

pub struct Player {
    path: PathBuf,
    file: File,
    listener: Listener,
    playbin: gst::Element,
    effects: Vec<gst::Element>,
    notes: Notes,
    paused: bool,
    /// Where to go on from, once a rebuilt pipeline can seek.
    resume_at: Option<gst::ClockTime>,
    stall: Stall,
}

impl Player {
    /// Stays silent until it is given a chain.
    pub fn open(path: &Path, listener: Listener) -> Result<Self> {
        let file = open(path)?;
        pipeline::initialise()?;
        let playbin = element("playbin flags=audio")?;
        Ok(Self {
            path: path.into(),
            file,
            listener,
            playbin,
            effects: vec![],
            notes: Notes::default(),
            paused: false,
            resume_at: None,
            stall: Stall::default(),
        })
    }

    /// Settings change without a gap. Other effects need a new pipeline, which goes on from the same place.
    pub fn set_chain(&mut self, chain: &Chain, bypassed: bool) -> Result<()> {
        let names = chain.stages().iter().map(|stage| stage.info().name);
        let is_new = !self.effects.iter().filter_map(|effect| Some(effect.factory()?.name())).eq(names);
        if is_new {
            self.rebuild(chain).with_context(|| self.failure())?;
        }
        for (effect, stage) in self.effects.iter().zip(chain.stages()) {
            let mut stage = stage.clone();
            stage.set(BYPASS, stage.get(BYPASS).max(bypassed.into()));
            configure(effect, &stage);
        }
        if is_new {
            // The bus tells why, if this fails.
            let _ = self.playbin.set_state(gst::State::Paused);
        }
        Ok(())
    }

    fn rebuild(&mut self, chain: &Chain) -> Result<()> {
        self.resume_at = self.resume_at.or(self.playbin.query_position()).or(Some(gst::ClockTime::ZERO));
        self.playbin.set_state(gst::State::Null)?;
        self.stall = Stall::default();

        let floats = || AudioCapsBuilder::new_interleaved().format(AUDIO_FORMAT_F32);
        let entrance = caps_filter(floats().rate(RATE as i32).channels(2).build())?;
        let mut elements = vec![element("audioconvert")?, element("audioresample quality=10")?, entrance];
        self.listen(&elements, Side::Before)?;
        let row = Row::new(chain.stages(), LayoutChooser::Downstream)?;
        elements.extend(row.elements);
        self.effects = row.effects;
        self.listen(&elements, Side::After)?;
        elements.extend([element("audioconvert")?, element("audioresample quality=10")?, audio_sink()?]);

        let sink = gst::Bin::new();
        sink.add_many(&elements)?;
        gst::Element::link_many(&elements)?;
        sink.add_pad(&gst::GhostPad::with_target(&elements[0].static_pad("sink").context("no sink pad")?)?)?;
        self.playbin.set_property("audio-sink", sink);
        self.playbin.set_property("uri", format!("file://{}", pipeline::location(&self.file)));
        Ok(())
    }

    /// Passes on what leaves the last of `elements`.
    fn listen(&self, elements: &[gst::Element], side: Side) -> Result<()> {
        let pad = elements.last().and_then(|last| last.static_pad("src")).context("no source pad")?;
        let listener = self.listener.clone();
        pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
            if let Some(format) = pad.current_caps().and_then(|caps| AudioInfo::from_caps(&caps).ok())
                && let Some(bytes) = info.buffer().and_then(|buffer| buffer.map_readable().ok())
            {
                listener(side, &pair(&bytes, format.channels() as usize, 0));
            }
            gst::PadProbeReturn::Ok
        });
        Ok(())
    }

    pub fn pause(&mut self, paused: bool) {
        self.paused = paused;
        if self.resume_at.is_none() {
            // The bus tells why, if this fails.
            let _ = self.playbin.set_state(if paused { gst::State::Paused } else { gst::State::Playing });
        }
    }

    /// Does nothing in a file that cannot seek.
    pub fn seek(&self, position: Duration) {
        let position = gst::ClockTime::from_nseconds(position.as_nanos() as u64);
        let _ = self.playbin.seek_simple(gst::SeekFlags::FLUSH, position);
    }

    /// Keeps the loop going; call it several times a second. The place is unknown during a seek.
    pub fn poll(&mut self) -> Result<Option<Progress>> {
        for message in self.playbin.bus().context("the pipeline has no bus")?.iter() {
            self.notes.take(&message).with_context(|| self.failure())?;
            match message.view() {
                gst::MessageView::Eos(_) => self.seek(Duration::ZERO),
                gst::MessageView::AsyncDone(_) => {
                    self.resume_at.take().filter(|at| !at.is_zero()).inspect(|&at| self.seek(at.into()));
                    self.pause(self.paused);
                }
                _ => {}
            }
        }
        if self.resume_at.is_some()
            && self.stall.is_time_to_restart(Instant::now()).with_context(|| self.failure())?
        {
            self.playbin.set_state(gst::State::Null)?;
            // The bus tells why, if this fails.
            let _ = self.playbin.set_state(gst::State::Paused);
        }
        let duration = self.playbin.query_duration::<gst::ClockTime>().map(Into::into);
        let position = self.resume_at.or(self.playbin.query_position());
        Ok(position.map(|position| Progress { position: position.into(), duration }))
    }

    fn failure(&self) -> String {
        format!("cannot play {}", self.path.display())
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        let _ = self.playbin.set_state(gst::State::Null);
    }
}
