//! Plays a file in a loop, through a chain that may change meanwhile.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AudioCapsBuilder, AudioChannelPosition, AudioInfo};
use stereofield_dsp::internal::stereo_downmix;
use stereofield_dsp::params::BYPASS;
use stereofield_dsp::{Layout, Settings};

use crate::effects::{LayoutChooser, Row, configure, stages_for};
use crate::failure::Notes;
use crate::pipeline::{self, caps_filter, element, format_at, pad, watch_format, with_usable_positions};
use crate::stall::Stall;
use crate::{Progress, audio_sink, open};
use stereofield_chain::Chain;
use stereofield_chain::listener::{Listener, RATE, Side, pair};

const MOST_CHANNELS: i32 = 8;

pub struct Player {
    path: PathBuf,
    file: File,
    listener: Listener,
    playbin: gst::Element,
    /// The chain as it is to be heard, and the elements for those of its stages that apply to this file.
    stages: Vec<Settings>,
    effects: Vec<gst::Element>,
    /// Where the sound enters the chain, once there is a pipeline.
    entrance: Option<gst::Pad>,
    /// The file is taken for stereo until it has been decoded.
    channels: usize,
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
        Ok(Self {
            path: path.into(),
            file,
            listener,
            playbin: audio_playbin()?,
            stages: vec![],
            effects: vec![],
            entrance: None,
            channels: 2,
            notes: Notes::default(),
            paused: false,
            resume_at: None,
            stall: Stall::default(),
        })
    }

    /// Gives the stream a property that is `true`, by which a sound server's other clients can know it. Call it first.
    pub fn mark_stream(&self, key: &'static str) {
        on_each_element(&self.playbin, move |element| {
            if element.find_property("stream-properties").is_some() {
                element.set_property(
                    "stream-properties",
                    gst::Structure::builder("props").field(key, "true").build(),
                );
            }
        });
    }

    /// Settings change without a gap. Other effects need a new pipeline, which goes on from the same place.
    pub fn set_chain(&mut self, chain: &Chain, bypassed: bool) -> Result<()> {
        self.stages = chain.stages().to_vec();
        self.stages.iter_mut().filter(|_| bypassed).for_each(|stage| stage.set(BYPASS, 1.0));
        self.apply_stages().map(drop)
    }

    pub fn is_paused(&self) -> bool {
        self.paused
    }

    /// Says where the chain mixes the file's channels down, or leaves an effect out, as it would in processing.
    pub fn notices(&self) -> Vec<String> {
        stages_for(&self.stages, self.channels).1
    }

    /// Returns whether that took a new pipeline.
    fn apply_stages(&mut self) -> Result<bool> {
        let (stages, _) = stages_for(&self.stages, self.channels);
        let running = self.effects.iter().filter_map(|effect| Some(effect.factory()?.name()));
        let is_new = self.entrance.is_none() || !running.eq(stages.iter().map(|stage| stage.info().name));
        if is_new {
            self.rebuild(&stages).with_context(|| self.failure())?;
            // The bus tells why, if this fails.
            let _ = self.playbin.set_state(gst::State::Paused);
        } else {
            self.effects.iter().zip(&stages).for_each(|(effect, stage)| configure(effect, stage));
        }
        Ok(is_new)
    }

    fn rebuild(&mut self, stages: &[Settings]) -> Result<()> {
        self.resume_at = self.resume_at.or(self.playbin.query_position()).or(Some(gst::ClockTime::ZERO));
        self.playbin.set_state(gst::State::Null)?;
        self.stall = Stall::default();

        let floats = AudioCapsBuilder::new_interleaved().format(AUDIO_FORMAT_F32).rate(RATE as i32);
        let entrance = caps_filter(floats.channels_range(2..=MOST_CHANNELS).build())?;
        self.entrance = Some(pad(&entrance, "src")?);
        let mut elements = vec![element("audioconvert")?, element("audioresample quality=10")?, entrance];
        watch_format(&pad(&elements[0], "sink")?, with_playable_positions, |_| Ok(()));
        self.listen(&elements, Side::Before)?;
        let row = Row::new(stages, LayoutChooser::Downstream)?;
        elements.extend(row.elements);
        self.effects = row.effects;
        self.listen(&elements, Side::After)?;
        elements.extend([element("audioconvert")?, element("audioresample quality=10")?, audio_sink()?]);

        let sink = gst::Bin::new();
        sink.add_many(&elements)?;
        gst::Element::link_many(&elements)?;
        sink.add_pad(&gst::GhostPad::with_target(&pad(&elements[0], "sink")?)?)?;
        self.playbin.set_property("audio-sink", sink);
        self.playbin.set_property("uri", format!("file://{}", pipeline::location(&self.file)));
        Ok(())
    }

    /// Passes on what leaves the last of `elements`.
    fn listen(&self, elements: &[gst::Element], side: Side) -> Result<()> {
        let pad = elements.last().and_then(|last| last.static_pad("src")).context("no source pad")?;
        let listener = self.listener.clone();
        pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
            if let Some(format) = format_at(pad)
                && let Some(bytes) = info.buffer().and_then(|buffer| buffer.map_readable().ok())
            {
                listener(side, &as_stereo(&bytes, &format));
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
                    let format = self.entrance.as_ref().and_then(format_at);
                    self.channels = format.map_or(self.channels, |format| format.channels() as usize);
                    if self.apply_stages()? {
                        break;
                    }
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

/// Left to itself, `playbin` decodes a film's picture and tries out the video outputs, of which DirectFB's can crash.
fn audio_playbin() -> Result<gst::Element> {
    // Its own converter would refuse channels without positions before ours could name them.
    let playbin = element("playbin flags=audio+native-audio")?;
    playbin.set_property("video-sink", element("fakesink")?);
    on_each_element(&playbin, |element| {
        if element.factory().is_some_and(|factory| factory.name() == "uridecodebin") {
            element.set_property("caps", gst::Caps::new_empty_simple("audio/x-raw"));
            element.set_property("expose-all-streams", false);
        }
    });
    Ok(playbin)
}

/// Calls `prepare` for each element that is added from now on, however deep inside.
fn on_each_element(playbin: &gst::Element, prepare: impl Fn(&gst::Element) + Send + Sync + 'static) {
    if let Some(bin) = playbin.downcast_ref::<gst::Bin>() {
        bin.connect_deep_element_added(move |_, _, element| prepare(element));
    }
}

/// A sound card needs positions, so channels without any count as the standard layout.
fn with_playable_positions(caps: gst::Caps) -> gst::Caps {
    let mut caps = with_usable_positions(caps, false);
    for format in caps.make_mut().iter_mut() {
        if let (Ok(channels @ 3..), Ok(gst::Bitmask(0))) =
            (format.get::<i32>("channels"), format.get("channel-mask"))
        {
            format.set("channel-mask", gst::Bitmask(Layout::standard(channels as usize).mask));
        }
    }
    caps
}

/// What two loudspeakers would play. The front pair alone would lack a film's dialogue.
fn as_stereo(bytes: &[u8], format: &AudioInfo) -> Vec<f32> {
    let channels = format.channels() as usize;
    let Some(positions) = format.positions().filter(|_| channels > 2) else {
        return pair(bytes, channels, 0);
    };
    let mask = AudioChannelPosition::positions_to_mask(positions, false).unwrap_or(0);
    let gains = stereo_downmix(Layout { channels, mask });
    let mix = |frame: &[[u8; 4]], side: usize| -> f32 {
        frame.iter().zip(&gains).map(|(&sample, gains)| gains[side] * f32::from_ne_bytes(sample)).sum()
    };
    bytes.as_chunks().0.chunks_exact(channels).flat_map(|frame| [mix(frame, 0), mix(frame, 1)]).collect()
}

impl Drop for Player {
    fn drop(&mut self) {
        let _ = self.playbin.set_state(gst::State::Null);
    }
}
