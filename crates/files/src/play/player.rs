//! The GStreamer pipeline from the decoder through `stereochain` to the audio device.
//!
//! GStreamer finds the device, and negotiates the chain's output layout with it.

use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use gst::prelude::*;
use gst_app::{AppSrc, AppStreamType};
use gst_audio::{AUDIO_FORMAT_F32, AudioCapsBuilder, AudioInfo};
use gststereofield::layout_of;
use parking_lot::Mutex;
use stereofield_chain::monitor::{Monitor, RATE, Side};
use stereofield_chain::{Chain, PROCESSED_KEY};
use stereofield_dsp::Layout;
use stereofield_os::interrupt::Interrupt;

use super::app_source::{AppSource, callbacks};
use super::details::Details;
use crate::decoder::{Decoder, SeekOptions};
use crate::input::Input;
use crate::media::Media;
use crate::outcome::Progress;
use crate::render::{ClipMeter, plan};

static GSTREAMER_INIT: LazyLock<Result<(), String>> = LazyLock::new(|| {
    gst::init().map_err(|error| error.to_string())?;
    gststereofield::plugin_register_static().map_err(|error| error.to_string())
});

/// Makes an element from its name and properties. The text is parsed as a pipeline, so it must not be a user's.
fn element(description: &str) -> Result<gst::Element> {
    let name = description.split(' ').next().unwrap_or_default();
    let package = if name == "autoaudiosink" { "good" } else { "base" };
    let advice =
        || format!("GStreamer has no {name}: install gstreamer1.0-plugins-{package} (Debian's name)");
    gst::parse::launch(description).ok().with_context(advice)
}

/// Returns a sink for the default device. Without a device, `autoaudiosink` would silently use a `fakesink`.
fn audio_sink() -> Result<gst::Element> {
    let sink = element("autoaudiosink")?;
    let has_opened = sink.set_state(gst::State::Ready).is_ok();
    let children = sink.downcast_ref::<gst::Bin>().map(|bin| bin.children()).unwrap_or_default();
    let is_real =
        children.iter().filter_map(|child| child.factory()).any(|factory| factory.name() != "fakesink");
    sink.set_state(gst::State::Null)?;
    ensure!(has_opened && is_real, "no audio output can be opened");
    Ok(sink)
}

/// Marks the sink's stream as processed, so that the system-wide engine does not apply its effects on top.
fn mark_as_processed(pipeline: &gst::Pipeline) {
    pipeline.connect_deep_element_added(|_, _, element| {
        if element.find_property("stream-properties").is_some() {
            let properties = gst::Structure::builder("props").field(PROCESSED_KEY, "true").build();
            element.set_property("stream-properties", properties);
        }
    });
}

fn negotiated_format(pad: &gst::Pad) -> Option<AudioInfo> {
    AudioInfo::from_caps(&*pad.current_caps()?).ok()
}

/// Plays a file through a chain that may change during playback.
pub struct Player {
    file_name: String,
    is_paused: bool,
    pipeline: gst::Pipeline,
    stereochain: gst::Element,
    chain: Chain,
    duration: Option<Duration>,
    source: Arc<Mutex<AppSource>>,
    meter: Arc<Mutex<ClipMeter>>,
    interrupt: Interrupt,
    bus_warnings: Vec<String>,
}

impl Player {
    /// Opens a file, which starts to play when a chain is set. `monitor` gets the chain's input and output.
    /// `track` is the number or the language of a film's audio track.
    pub fn open(path: &Path, track: Option<&str>, monitor: Monitor) -> Result<Self> {
        let name = path.display();
        ensure!(path.is_file() || !path.exists(), "cannot read {name}: it is not a regular file");
        let seek = SeekOptions { start: Duration::ZERO, rate: RATE };
        let player = Self::new(Input::open(path, false)?, track, Some(seek), name.to_string());
        let player = player.with_context(|| format!("cannot play {name}"))?;
        for (pad, side) in [("sink", Side::Before), ("src", Side::After)] {
            let monitor = monitor.clone();
            player.add_probe(pad, move |samples, layout| monitor(side, samples, layout))?;
        }
        Ok(player)
    }

    /// Builds the pipeline. It can seek only if it is given `seek`.
    pub(super) fn new(
        input: Input,
        track: Option<&str>,
        seek: Option<SeekOptions>,
        file_name: String,
    ) -> Result<Self> {
        GSTREAMER_INIT.clone().map_err(|error| anyhow!("cannot start GStreamer: {error}"))?;
        let interrupt = Interrupt::default();
        let media = Media::open(input, track, &interrupt)?;
        let decoder = Decoder::start(&media, seek)?;

        let appsrc =
            element("appsrc format=time")?.downcast::<AppSrc>().ok().context("appsrc has another type")?;
        // A sound card needs channel positions, so channels without any get the standard layout.
        let Layout { channels, mask } = decoder.format.layout.or_standard();
        let caps =
            AudioCapsBuilder::new_interleaved().format(AUDIO_FORMAT_F32).rate(decoder.format.rate as i32);
        appsrc.set_caps(Some(&caps.channels(channels as i32).channel_mask_if(mask, channels > 1).build()));
        appsrc.set_stream_type(if seek.is_some() { AppStreamType::Seekable } else { AppStreamType::Stream });
        let stereochain = element("stereochain guess-layout=true")?;
        let elements = [
            appsrc.clone().upcast(),
            stereochain.clone(),
            element("audioconvert")?,
            element("audioresample quality=10")?,
            audio_sink()?,
        ];
        let pipeline = gst::Pipeline::new();
        mark_as_processed(&pipeline);
        pipeline.add_many(&elements)?;
        gst::Element::link_many(&elements)?;

        let duration = media.info.duration();
        let source = AppSource { media, seek, decoder: Some(decoder), warnings: Vec::new() };
        let player = Self {
            file_name,
            is_paused: false,
            pipeline,
            stereochain,
            chain: Chain::default(),
            duration,
            source: Arc::new(Mutex::new(source)),
            meter: Arc::default(),
            interrupt,
            bus_warnings: Vec::new(),
        };
        appsrc.set_callbacks(callbacks(&player.source));
        let meter = Arc::clone(&player.meter);
        player.add_probe("sink", move |samples, _| meter.lock().measure_input(samples))?;
        let meter = Arc::clone(&player.meter);
        player.add_probe("src", move |samples, _| meter.lock().measure_output(samples))?;
        Ok(player)
    }

    /// Calls `on_audio` with each buffer that passes the chain's `sink` or `src` pad.
    fn add_probe(&self, pad: &str, on_audio: impl Fn(&[f32], Layout) + Send + Sync + 'static) -> Result<()> {
        let pad = self.stereochain.static_pad(pad).context("stereochain lacks a pad")?;
        pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
            let bytes = info.buffer().and_then(|buffer| buffer.map_readable().ok());
            if let Some((format, bytes)) = negotiated_format(pad).zip(bytes) {
                on_audio(&bytemuck::pod_collect_to_vec(&bytes), layout_of(&format));
            }
            gst::PadProbeReturn::Ok
        });
        Ok(())
    }

    /// Sets the chain. Numeric changes are smoothed, and other changes are crossfaded.
    pub fn set_chain(&mut self, chain: &Chain, is_bypassed: bool) {
        self.chain = Chain::from_effects(chain.effects().to_vec());
        self.stereochain.set_property("bypass", is_bypassed);
        self.stereochain.set_property("chain", self.chain.to_string());
        if self.pipeline.current_state() == gst::State::Null {
            self.pause(self.is_paused);
        }
    }

    pub fn pause(&mut self, is_paused: bool) {
        self.is_paused = is_paused;
        // If this fails, the bus carries the error.
        let _ = self.pipeline.set_state(if is_paused { gst::State::Paused } else { gst::State::Playing });
    }

    pub fn seek(&self, position: Duration) {
        let position = gst::ClockTime::from_nseconds(position.as_nanos() as u64);
        // A seek fails while the pipeline is starting.
        let _ = self.pipeline.seek_simple(gst::SeekFlags::FLUSH, position);
    }

    /// Returns whether the file has ended since the last call. Call it several times a second.
    pub fn poll(&mut self) -> Result<bool> {
        self.has_ended(Duration::ZERO).with_context(|| format!("cannot play {}", self.file_name))
    }

    /// Returns the details of the file, which was opened from `path`.
    pub fn details(&self, path: &Path) -> Details {
        Details::new(path, &self.source.lock().media)
    }

    /// Waits up to `timeout` for the end of the stream. Fails if the pipeline has posted an error.
    pub(super) fn has_ended(&mut self, timeout: Duration) -> Result<bool> {
        const TYPES: &[gst::MessageType] =
            &[gst::MessageType::Eos, gst::MessageType::Error, gst::MessageType::Warning];
        let bus = self.pipeline.bus().context("the pipeline has no bus")?;
        let timeout = gst::ClockTime::try_from(timeout)?;
        // With a timeout of zero, the timed call returns without looking at the queue.
        while let Some(message) = bus.pop_filtered(TYPES).or_else(|| bus.timed_pop_filtered(timeout, TYPES)) {
            match message.view() {
                gst::MessageView::Error(error) => {
                    let is_unnegotiated = error.debug().is_some_and(|debug| debug.contains("not-negotiated"));
                    ensure!(!is_unnegotiated, "its channels do not fit the chain or the device");
                    bail!("{}", error.error());
                }
                gst::MessageView::Warning(warning) => {
                    let text = warning.error().to_string();
                    if !self.bus_warnings.contains(&text) {
                        self.bus_warnings.push(text);
                    }
                }
                _ => return Ok(true),
            }
        }
        Ok(false)
    }

    /// Returns `None` while the pipeline is starting or seeking.
    pub fn progress(&self) -> Option<Progress> {
        let position = self.pipeline.query_position::<gst::ClockTime>()?;
        Some(Progress { position: position.into(), duration: self.duration })
    }

    /// Returns the plan's notices, which say where the chain downmixes the file or leaves an effect out.
    pub fn notices(&self) -> Vec<String> {
        let format = |pad| negotiated_format(&self.stereochain.static_pad(pad)?);
        let Some(input) = format("sink") else { return Vec::new() };
        let output = format("src").as_ref().map(layout_of);
        let plan = plan(self.chain.effects(), input.rate(), layout_of(&input), output);
        plan.iter().flat_map(|plan| &plan.notices).map(ToString::to_string).collect()
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let decoder_warnings = self.source.lock().warnings.clone();
        [decoder_warnings, self.bus_warnings.clone(), self.meter.lock().warnings()].concat()
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.interrupt.raise();
        let _ = self.pipeline.set_state(gst::State::Null);
    }
}
