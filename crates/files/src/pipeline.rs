//! Decodes a file, runs it through a chain, and hands it to whatever elements end the pipeline.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use gst::prelude::*;
use gst_audio::{AUDIO_FORMAT_F32, AudioCapsBuilder, AudioInfo};
use gststereofield::layout_of;
use stereofield_chain::plan::{Plan, Request};
use stereofield_dsp::Settings;

use crate::effects::{self, chain_element, to_floats};
use crate::failure::{self, Notes};
use crate::source::Source;
use crate::stall::Stall;
use crate::{Interrupted, Progress};
use stereofield_chain::interrupt::Interrupt;

pub(crate) fn initialise() -> Result<()> {
    static DONE: OnceLock<Result<(), String>> = OnceLock::new();
    let initialise = || {
        gst::init().map_err(|error| error.to_string())?;
        gststereofield::plugin_register_static().map_err(|error| error.to_string())
    };
    DONE.get_or_init(initialise).clone().map_err(|error| anyhow!("cannot start GStreamer: {error}"))
}

/// Makes an element from its name and properties. Never for a user's text.
pub(crate) fn element(description: &str) -> Result<gst::Element> {
    let name = description.split(' ').next().unwrap_or_default();
    let advice = || failure::advice(name).unwrap_or_else(|| "its installation is incomplete".to_owned());
    gst::parse::launch(description).ok().with_context(|| format!("GStreamer has no {name}: {}", advice()))
}

/// A `filesrc` or `filesink` on a file that is open already, whatever bytes its name holds.
pub(crate) fn file_element(factory: &str, file: &File) -> Result<gst::Element> {
    element(&format!("{factory} location={}", location(file)))
}

pub(crate) fn location(file: &File) -> String {
    format!("/proc/self/fd/{}", file.as_raw_fd())
}

pub(crate) fn caps_filter(caps: gst::Caps) -> Result<gst::Element> {
    Ok(gst::ElementFactory::make("capsfilter").property("caps", caps).build()?)
}

pub(crate) fn pad(element: &gst::Element, name: &str) -> Result<gst::Pad> {
    element.static_pad(name).with_context(|| format!("{} has no {name} pad", element.name()))
}

/// The format that `pad` has agreed on.
pub(crate) fn format_at(pad: &gst::Pad) -> Option<AudioInfo> {
    AudioInfo::from_caps(&*pad.current_caps()?).ok()
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What has passed a pad.
#[derive(Clone, Copy, Default)]
pub(crate) struct Meter {
    pub samples: u64,
    pub over_full_scale: u64,
    /// Not a number, or so large that the effects take it for garbage.
    pub invalid: u64,
    pub peak: f32,
}

impl Meter {
    fn on(pad: &gst::Pad) -> Arc<Mutex<Self>> {
        let meter = Arc::new(Mutex::new(Self::default()));
        let shared = Arc::clone(&meter);
        pad.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
            if let Some(bytes) = info.buffer().and_then(|buffer| buffer.map_readable().ok()) {
                lock(&shared).add(&bytes);
            }
            gst::PadProbeReturn::Ok
        });
        meter
    }

    fn add(&mut self, bytes: &[u8]) {
        for level in bytes.as_chunks().0.iter().map(|sample| f32::from_ne_bytes(*sample).abs()) {
            self.samples += 1;
            // Rounding alone may lift a full-scale sample a little.
            self.over_full_scale += u64::from(level > 1.0001);
            self.invalid += u64::from(level.is_nan() || level > 1024.0);
            self.peak = self.peak.max(level);
        }
    }
}

pub(crate) struct Summary {
    pub incoming: Meter,
    pub outgoing: Meter,
    /// What left the chain, and what the first of the closing elements took.
    pub formats: Option<(AudioInfo, AudioInfo)>,
    pub warnings: Vec<String>,
}

/// Stops the pipeline on every way out.
struct Running(gst::Pipeline);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.set_state(gst::State::Null);
    }
}

/// Runs to the end of `input`, with the `closing` elements after the chain. `on_format` is told what the file holds, and may refuse it.
pub(crate) fn run<'a>(
    input: impl Into<Source<'a>>,
    stages: &[Settings],
    interrupt: &Interrupt,
    closing: Vec<gst::Element>,
    on_format: impl Fn(&AudioInfo) -> Result<()> + Send + Sync + 'static,
    mut progress: impl FnMut(Progress),
) -> Result<Summary> {
    let (input, pipeline) = (input.into(), Running(gst::Pipeline::new()));
    let opening = to_floats()?;
    pipeline.0.add_many(&opening)?;
    gst::Element::link_many(&opening)?;
    input.feed(&pipeline.0, &opening[0])?;
    let incoming = Meter::on(&pad(&opening[1], "src")?);

    let exit = caps_filter(AudioCapsBuilder::new_interleaved().format(AUDIO_FORMAT_F32).build())?;
    let processed = pad(&exit, "src")?;
    let outgoing = Meter::on(&processed);
    let converter = element("audioconvert dithering=none")?;
    let delivered = pad(&converter, "src")?;
    let mut elements = vec![
        chain_element(stages)?,
        exit,
        element("audioconvert")?,
        element("audioresample quality=10")?,
        converter,
    ];
    elements.extend(closing);
    pipeline.0.add_many(&elements)?;
    gst::Element::link_many([&opening[1]].into_iter().chain(&elements))?;

    let calls_sides_rear = input.calls_sides_rear;
    let mend = move |caps| with_usable_positions(caps, calls_sides_rear);
    watch_format(&pad(&opening[0], "sink")?, mend, move |format| {
        // The element would only fail to negotiate.
        Plan::new(&[], Request::new(format.rate(), layout_of(format), None))?;
        on_format(format)
    });

    // The bus tells why, if this fails.
    let mut started = pipeline.0.set_state(gst::State::Playing);
    let bus = pipeline.0.bus().context("the pipeline has no bus")?;
    let read = |meter: &Mutex<Meter>| *lock(meter);
    let (mut notes, mut samples, mut stall) = (Notes::default(), 0, Stall::default());
    loop {
        use gst::MessageType::{Element, Eos, Error, Warning};
        let message =
            bus.timed_pop_filtered(gst::ClockTime::from_mseconds(100), &[Eos, Error, Warning, Element]);
        ensure!(!interrupt.happened(), Interrupted);
        match message {
            Some(message) if message.type_() == Eos => break,
            Some(message) => notes.take(&message)?,
            None => {
                started?;
                let before = std::mem::replace(&mut samples, read(&incoming).samples);
                if samples != before || input.may_wait {
                    stall = Stall::default();
                } else if stall.is_time_to_restart(Instant::now())? && samples == 0 {
                    pipeline.0.set_state(gst::State::Null)?;
                    started = pipeline.0.set_state(gst::State::Playing);
                }
            }
        }
        if let Some(position) = processed.query_position::<gst::ClockTime>() {
            let duration = processed.query_duration::<gst::ClockTime>().map(Into::into);
            progress(Progress { position: position.into(), duration });
        }
    }
    let formats = format_at(&processed).zip(format_at(&delivered));
    let warnings = [effects::notices(&elements[0], stages).unwrap_or_default(), notes.warnings].concat();
    Ok(Summary { incoming: read(&incoming), outgoing: read(&outgoing), formats, warnings })
}

/// Mends each format that arrives at `pad`, and ends the run if `accept` refuses it.
pub(crate) fn watch_format(
    pad: &gst::Pad,
    mend: impl Fn(gst::Caps) -> gst::Caps + Send + Sync + 'static,
    accept: impl Fn(&AudioInfo) -> Result<()> + Send + Sync + 'static,
) {
    pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |pad, info| {
        let Some(event) = info.event_mut() else { return gst::PadProbeReturn::Ok };
        if let gst::EventView::Caps(arrived) = event.view() {
            let caps = mend(arrived.caps_owned());
            let accepted = AudioInfo::from_caps(&caps).map_err(Into::into).and_then(|format| accept(&format));
            if let (Err(error), Some(element)) = (accepted, pad.parent_element()) {
                gst::element_error!(element, gst::LibraryError::Settings, ("{error:#}"));
            }
            *event = gst::event::Caps::new(&caps);
        }
        gst::PadProbeReturn::Ok
    });
}

/// Mono labelled "front left" would reach one side only, and three channels without a mask would be refused.
pub(crate) fn with_usable_positions(mut caps: gst::Caps, calls_sides_rear: bool) -> gst::Caps {
    const FRONT_AND_LFE: u64 = 0xf;
    const REAR: u64 = 0x30;
    const SIDES: u64 = 0xc00;
    for format in caps.make_mut().iter_mut() {
        let mask = format.get::<gst::Bitmask>("channel-mask").map_or(0, |mask| mask.0);
        if calls_sides_rear && mask & !FRONT_AND_LFE == SIDES {
            format.set("channel-mask", gst::Bitmask(mask & FRONT_AND_LFE | REAR));
        }
        match format.get::<i32>("channels") {
            Ok(1) => format.remove_field("channel-mask"),
            Ok(3..) if !format.has_field("channel-mask") => format.set("channel-mask", gst::Bitmask(0)),
            _ => {}
        }
    }
    caps
}
