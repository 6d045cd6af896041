//! From the reader through `stereochain` to the device. GStreamer finds the device, and tells the chain its layout.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use gst::prelude::*;
use gst_app::{AppSrc, AppSrcCallbacks, AppStreamType};
use gst_audio::{AUDIO_FORMAT_F32, AudioCapsBuilder, AudioInfo};
use gststereofield::layout_of;
use parking_lot::Mutex;
use stereofield_chain::{Chain, PROCESSED_KEY};
use stereofield_dsp::{Layout, Settings};
use stereofield_os::interrupt::Interrupt;

use crate::input::Input;
use crate::outcome::Progress;
use crate::reader::{Cue, Reader, Source};
use crate::render::{Meter, plan};

fn initialise() -> Result<()> {
    static DONE: OnceLock<Result<(), String>> = OnceLock::new();
    let initialise = || {
        gst::init().map_err(|error| error.to_string())?;
        gststereofield::plugin_register_static().map_err(|error| error.to_string())
    };
    DONE.get_or_init(initialise).clone().map_err(|error| anyhow!("cannot start GStreamer: {error}"))
}

/// Makes an element from its name and properties. Never for a user's text.
fn element(description: &str) -> Result<gst::Element> {
    let name = description.split(' ').next().unwrap_or_default();
    let package = if name == "autoaudiosink" { "good" } else { "base" };
    let advice =
        || format!("GStreamer has no {name}: install gstreamer1.0-plugins-{package} (Debian's name)");
    gst::parse::launch(description).ok().with_context(advice)
}

/// Without a device `autoaudiosink` would play to a `fakesink` and succeed.
fn audio_sink() -> Result<gst::Element> {
    let sink = element("autoaudiosink")?;
    let opened = sink.set_state(gst::State::Ready).is_ok();
    let children = sink.downcast_ref::<gst::Bin>().map(|bin| bin.children()).unwrap_or_default();
    let is_real =
        children.iter().filter_map(|child| child.factory()).any(|factory| factory.name() != "fakesink");
    sink.set_state(gst::State::Null)?;
    ensure!(opened && is_real, "no audio output can be opened");
    Ok(sink)
}

/// Marks the stream of whichever sink is chosen, so that the system-wide effects do not come on top of ours.
fn mark_as_processed(pipeline: &gst::Pipeline) {
    pipeline.connect_deep_element_added(|_, _, element| {
        if element.find_property("stream-properties").is_some() {
            let properties = gst::Structure::builder("props").field(PROCESSED_KEY, "true").build();
            element.set_property("stream-properties", properties);
        }
    });
}

/// The reader's side, on GStreamer's thread.
struct Feed {
    source: Source,
    cue: Cue,
    /// `None` after a seek.
    reader: Option<Reader>,
    interrupt: Interrupt,
    warnings: Vec<String>,
}

impl Feed {
    /// `None` at the end.
    fn next(&mut self) -> Result<Option<gst::Buffer>> {
        let reader = match &mut self.reader {
            Some(reader) => reader,
            None => self.reader.insert(self.source.read(self.cue, &self.interrupt)?),
        };
        let start = self.cue.start + reader.progress().position;
        let bytes = bytemuck::cast_slice::<f32, u8>(reader.next()?).to_vec();
        if bytes.is_empty() {
            // After a seek to the very end there is nothing, and that is no fault.
            if self.cue.start.is_zero() {
                self.warnings = reader.finish(&self.source, false)?;
            }
            return Ok(None);
        }
        let (mut buffer, end) =
            (gst::Buffer::from_mut_slice(bytes), self.cue.start + reader.progress().position);
        buffer.make_mut().set_pts(gst::ClockTime::try_from(start)?);
        buffer.make_mut().set_duration(gst::ClockTime::try_from(end - start)?);
        Ok(Some(buffer))
    }
}

pub(super) struct Playback {
    pub pipeline: gst::Pipeline,
    chain: gst::Element,
    stages: Vec<Settings>,
    duration: Option<Duration>,
    feed: Arc<Mutex<Feed>>,
    meter: Arc<Mutex<Meter>>,
    interrupt: Interrupt,
    warnings: Vec<String>,
}

impl Playback {
    /// Without a rate, it plays at the file's.
    pub fn new(input: Input, rate: Option<u32>) -> Result<Self> {
        initialise()?;
        let (cue, interrupt) = (Cue { rate, ..Cue::default() }, Interrupt::default());
        let source = Source::new(input, None, &interrupt)?;
        let reader = source.read(cue, &interrupt)?;
        // A sound card needs positions, so channels without any count as the standard layout.
        let Layout { channels, mask } = reader.format.layout.or_standard();
        let caps =
            AudioCapsBuilder::new_interleaved().format(AUDIO_FORMAT_F32).rate(reader.format.rate as i32);
        let caps = caps.channels(channels as i32).channel_mask_if(mask, channels > 1).build();
        let start =
            element("appsrc format=time")?.downcast::<AppSrc>().ok().context("appsrc is of another kind")?;
        let chain = element("stereochain guess-layout=true")?;
        let elements = [
            start.clone().upcast(),
            chain.clone(),
            element("audioconvert")?,
            element("audioresample quality=10")?,
            audio_sink()?,
        ];
        let pipeline = gst::Pipeline::new();
        mark_as_processed(&pipeline);
        start.set_caps(Some(&caps));
        start.set_stream_type(if source.input.file().is_some() {
            AppStreamType::Seekable
        } else {
            AppStreamType::Stream
        });
        pipeline.add_many(&elements)?;
        gst::Element::link_many(&elements)?;

        let duration = source.contents.duration();
        let feed =
            Feed { source, cue, reader: Some(reader), interrupt: interrupt.clone(), warnings: Vec::new() };
        let feed = Arc::new(Mutex::new(feed));
        start.set_callbacks(callbacks(&feed));
        let playback = Self {
            pipeline,
            chain,
            stages: Vec::new(),
            duration,
            feed,
            meter: Arc::default(),
            interrupt,
            warnings: Vec::new(),
        };
        for (name, take) in
            [("sink", Meter::take_input as fn(&mut Meter, &[f32])), ("src", Meter::take_output)]
        {
            let meter = Arc::clone(&playback.meter);
            playback.listen_at(name, move |sound, _| take(&mut meter.lock(), sound))?;
        }
        Ok(playback)
    }

    /// Hears all that passes the chain's `sink` or `src` pad.
    pub fn listen_at(&self, name: &str, hear: impl Fn(&[f32], Layout) + Send + Sync + 'static) -> Result<()> {
        self.chain.static_pad(name).context("stereochain lacks a pad")?.add_probe(
            gst::PadProbeType::BUFFER,
            move |pad, info| {
                if let Some((format, bytes)) =
                    format_at(pad).zip(info.buffer().and_then(|it| it.map_readable().ok()))
                {
                    hear(&bytemuck::pod_collect_to_vec(&bytes), layout_of(&format));
                }
                gst::PadProbeReturn::Ok
            },
        );
        Ok(())
    }

    /// Numbers glide, and other changes are faded in.
    pub fn set_chain(&mut self, stages: &[Settings], is_bypassed: bool) {
        self.stages = stages.to_vec();
        self.chain.set_property("bypass", is_bypassed);
        self.chain.set_property("chain", Chain::from_effects(self.stages.clone()).to_string());
    }

    pub fn set_playing(&self, is_playing: bool) {
        // The bus tells why, if this fails.
        let _ = self.pipeline.set_state(if is_playing { gst::State::Playing } else { gst::State::Paused });
    }

    /// Waits so long for the end, and fails on an error.
    pub fn has_ended(&mut self, patience: Duration) -> Result<bool> {
        use gst::MessageType::{Eos, Error, Warning};
        let bus = self.pipeline.bus().context("the pipeline has no bus")?;
        let (patience, kinds) = (gst::ClockTime::try_from(patience)?, [Eos, Error, Warning]);
        // Without any patience, the timed call does not even look.
        while let Some(message) =
            bus.pop_filtered(&kinds).or_else(|| bus.timed_pop_filtered(patience, &kinds))
        {
            match message.view() {
                gst::MessageView::Error(error)
                    if error.debug().is_some_and(|it| it.contains("not-negotiated")) =>
                {
                    bail!("its channels do not fit the chain or the device")
                }
                gst::MessageView::Error(error) => bail!("{}", error.error()),
                gst::MessageView::Warning(warning) => {
                    let text = Some(warning.error().to_string()).filter(|text| !self.warnings.contains(text));
                    self.warnings.extend(text);
                }
                _ => return Ok(true),
            }
        }
        Ok(false)
    }

    /// `None` at the start and during a seek.
    pub fn progress(&self) -> Option<Progress> {
        Some(Progress {
            position: self.pipeline.query_position::<gst::ClockTime>()?.into(),
            duration: self.duration,
        })
    }

    /// Says where the chain mixes the file's channels down, or leaves an effect out.
    pub fn notices(&self) -> Vec<String> {
        let [input, output] = ["sink", "src"].map(|name| format_at(&self.chain.static_pad(name)?));
        let plan = input.and_then(|it| {
            plan(&self.stages, it.rate(), layout_of(&it), output.as_ref().map(layout_of)).ok()
        });
        plan.iter().flat_map(|plan| &plan.notices).map(ToString::to_string).collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        self.feed
            .lock()
            .warnings
            .iter()
            .chain(&self.warnings)
            .cloned()
            .chain(self.meter.lock().warnings())
            .collect()
    }
}

fn format_at(pad: &gst::Pad) -> Option<AudioInfo> {
    AudioInfo::from_caps(&*pad.current_caps()?).ok()
}

fn callbacks(feed: &Arc<Mutex<Feed>>) -> AppSrcCallbacks {
    let (for_data, for_seek) = (Arc::clone(feed), Arc::clone(feed));
    let need_data = move |start: &AppSrc, _| {
        // The lock is kept, so that no sound from before a seek comes after it. A push fails only during one.
        let mut feed = for_data.lock();
        match feed.next() {
            Ok(Some(buffer)) => drop(start.push_buffer(buffer)),
            Ok(None) => drop(start.end_of_stream()),
            Err(error) => gst::element_error!(start, gst::StreamError::Decode, ("{error:#}")),
        }
    };
    let seek_data = move |_: &AppSrc, nanoseconds| {
        let (mut feed, start) = (for_seek.lock(), Duration::from_nanos(nanoseconds));
        // GStreamer begins with a seek to the start.
        if feed.cue.start != start || feed.reader.as_ref().is_some_and(|it| !it.progress().position.is_zero())
        {
            (feed.cue.start, feed.reader) = (start, None);
        }
        true
    };
    AppSrcCallbacks::builder().need_data(need_data).seek_data(seek_data).build()
}

impl Drop for Playback {
    fn drop(&mut self) {
        self.interrupt.raise();
        let _ = self.pipeline.set_state(gst::State::Null);
    }
}
