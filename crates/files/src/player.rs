//! Plays a file in a loop, through a chain that may change meanwhile.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AudioCapsBuilder, AudioInfo};
use gststereofield::layout_of;
use stereofield_dsp::internal::stereo_downmix;
use stereofield_dsp::{Layout, Settings};

use crate::effects::{self, chain_element};
use crate::failure::Notes;
use crate::pipeline::{self, caps_filter, element, format_at, pad, watch_format, with_usable_positions};
use crate::stall::Stall;
use crate::{Progress, audio_sink, open};
use stereofield_chain::Chain;
use stereofield_chain::listener::{Listener, RATE, Side, pair};

pub struct Player {
    path: PathBuf,
    /// The pipeline reads it by its descriptor.
    _file: File,
    playbin: gst::Element,
    stages: Vec<Settings>,
    chain: gst::Element,
    notes: Notes,
    paused: bool,
    /// Whether the pipeline has yet to get its first sound to the device.
    is_starting: bool,
    stall: Stall,
}

impl Player {
    /// Stays silent until it is given a chain.
    pub fn open(path: &Path, listener: Listener) -> Result<Self> {
        let file = open(path)?;
        pipeline::initialise()?;
        let (playbin, chain) = (audio_playbin()?, chain_element(&[])?);
        let sink = sink(&chain, &listener).with_context(|| format!("cannot play {}", path.display()))?;
        playbin.set_property("audio-sink", sink);
        playbin.set_property("uri", format!("file://{}", pipeline::location(&file)));
        Ok(Self {
            path: path.into(),
            _file: file,
            playbin,
            stages: vec![],
            chain,
            notes: Notes::default(),
            paused: false,
            is_starting: true,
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

    /// Numbers glide, and other changes are faded in.
    pub fn set_chain(&mut self, chain: &Chain, bypassed: bool) {
        self.stages = chain.stages().to_vec();
        self.chain.set_property("bypass", bypassed);
        effects::set_chain(&self.chain, &self.stages);
        if self.is_starting && self.playbin.current_state() == gst::State::Null {
            self.stall = Stall::default();
            // The bus tells why, if this fails.
            let _ = self.playbin.set_state(gst::State::Paused);
        }
    }

    pub fn is_paused(&self) -> bool {
        self.paused
    }

    /// Says where the chain mixes the file's channels down, or leaves an effect out, as it would in processing.
    pub fn notices(&self) -> Vec<String> {
        effects::notices(&self.chain, &self.stages).unwrap_or_default()
    }

    pub fn pause(&mut self, paused: bool) {
        self.paused = paused;
        if !self.is_starting {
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
                    self.is_starting = false;
                    self.pause(self.paused);
                }
                _ => {}
            }
        }
        if self.is_starting
            && self.stall.is_time_to_restart(Instant::now()).with_context(|| self.failure())?
        {
            self.playbin.set_state(gst::State::Null)?;
            // The bus tells why, if this fails.
            let _ = self.playbin.set_state(gst::State::Paused);
        }
        let duration = self.playbin.query_duration::<gst::ClockTime>().map(Into::into);
        let position =
            if self.is_starting { Some(gst::ClockTime::ZERO) } else { self.playbin.query_position() };
        Ok(position.map(|position| Progress { position: position.into(), duration }))
    }

    fn failure(&self) -> String {
        format!("cannot play {}", self.path.display())
    }
}

/// Plays through the chain, and lets the listener hear both of its sides.
fn sink(chain: &gst::Element, listener: &Listener) -> Result<gst::Bin> {
    let floats = AudioCapsBuilder::new_interleaved().format(AUDIO_FORMAT_F32).rate(RATE as i32);
    let converters =
        || Ok::<_, anyhow::Error>([element("audioconvert")?, element("audioresample quality=10")?]);
    let elements = [
        &converters()?[..],
        &[caps_filter(floats.build())?, chain.clone()],
        &converters()?,
        &[audio_sink()?],
    ]
    .concat();
    watch_format(&pad(&elements[0], "sink")?, with_playable_positions, |_| Ok(()));
    for (name, side) in [("sink", Side::Before), ("src", Side::After)] {
        let listener = listener.clone();
        pad(chain, name)?.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
            if let Some(format) = format_at(pad)
                && let Some(bytes) = info.buffer().and_then(|buffer| buffer.map_readable().ok())
            {
                listener(side, &as_stereo(&bytes, &format));
            }
            gst::PadProbeReturn::Ok
        });
    }
    let sink = gst::Bin::new();
    sink.add_many(&elements)?;
    gst::Element::link_many(&elements)?;
    sink.add_pad(&gst::GhostPad::with_target(&pad(&elements[0], "sink")?)?)?;
    Ok(sink)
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
    let layout @ Layout { channels, .. } = layout_of(format);
    if channels <= 2 || !layout.has_positions() {
        return pair(bytes, channels, 0);
    }
    let gains = stereo_downmix(layout);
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
