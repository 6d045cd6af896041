//! The transform's virtual methods. Nothing is pushed, posted or notified while a lock is held.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};

use gst::glib;
use gst_audio::AudioInfo;
use gst_base::prelude::*;
use gst_base::subclass::BaseTransformMode;
use gst_base::subclass::base_transform::GenerateOutputSuccess;
use gst_base::subclass::prelude::*;
use stereofield_dsp::{Aligned, Error, Format, Processor};

use super::stream::{Break, Stream};
use super::values::Values;
use super::{caps, messages, properties, timeline};
use crate::{LOG, lock};

pub struct Filter {
    values: Values,
    /// Locked only by the streaming thread, or while that is stopped.
    stream: Mutex<Option<Stream>>,
    /// The negotiated format and input mask. Held while building, so that the last settings written are the last built.
    format: Mutex<Option<(Format, u64)>>,
    /// Built by whoever changed a structural property, for the streaming thread to pick up.
    replacement: Mutex<Option<Processor>>,
    is_started: AtomicBool,
    latency_frames: AtomicU32,
    latency_ns: AtomicU64,
}

#[glib::object_subclass]
impl ObjectSubclass for Filter {
    const NAME: &'static str = "GstStereofieldFilter";
    const ABSTRACT: bool = true;
    type Type = super::Filter;
    type ParentType = gst_base::BaseTransform;
    type Class = super::Class;

    fn with_class(class: &Self::Class) -> Self {
        Self {
            values: Values::new(class.effect.expect("every subclass names its effect")),
            stream: Mutex::default(),
            format: Mutex::default(),
            replacement: Mutex::default(),
            is_started: AtomicBool::default(),
            latency_frames: AtomicU32::default(),
            latency_ns: AtomicU64::default(),
        }
    }
}

impl ObjectImpl for Filter {}
impl GstObjectImpl for Filter {}
impl ElementImpl for Filter {}

impl Filter {
    pub fn read(&self, spec: &glib::ParamSpec) -> glib::Value {
        match spec.name() {
            properties::LATENCY => self.latency_frames.load(Relaxed).to_value(),
            _ => self.values.read(spec),
        }
    }

    pub fn write(&self, spec: &glib::ParamSpec, value: &glib::Value) {
        let (name, earlier) = (spec.name(), self.values.read(spec));
        gst::log!(LOG, imp = self, "{name} = {value:?}");
        let written = self.values.write(name, value);
        if let Some(twin) = written.twin {
            self.obj().notify(twin);
        }
        // Before the start, a refused value stays, so that `start` fails with it.
        if !written.needs_new_processor || !self.is_started.load(Relaxed) {
            return;
        }
        match self.prepare_replacement() {
            Ok(()) => {
                gst::debug!(LOG, imp = self, "{name} is structural: any running processor is being replaced")
            }
            Err(Error::Channels { .. }) if self.can_renegotiate() => self.obj().reconfigure_src(),
            Err(error) => {
                self.values.write(name, &earlier);
                gst::warning!(LOG, imp = self, "refused: {error}");
                gst::element_imp_warning!(
                    self,
                    gst::LibraryError::Settings,
                    ("{error}; playing on as before")
                )
            }
        }
    }

    /// Whether what follows takes the channels that the settings now give.
    fn can_renegotiate(&self) -> bool {
        self.obj().sink_pad().current_caps().is_none_or(|input| {
            let output = caps::across(&self.values.settings(), gst::PadDirection::Sink, &input);
            !self.obj().src_pad().peer_query_caps(Some(&output)).is_empty()
        })
    }

    fn build(&self, (format, mask): (Format, u64)) -> Result<Processor, Error> {
        self.values.check()?;
        Processor::with_channel_mask(&self.values.settings(), format, mask)
    }

    fn prepare_replacement(&self) -> Result<(), Error> {
        let negotiated = lock(&self.format);
        let Some(format) = *negotiated else { return self.values.check() };
        let processor = self.build(format)?;
        *lock(&self.replacement) = Some(processor);
        Ok(())
    }

    fn with_stream<T>(&self, action: impl FnOnce(&mut Stream) -> T) -> Result<T, gst::FlowError> {
        lock(&self.stream).as_mut().map(action).ok_or(gst::FlowError::NotNegotiated)
    }

    fn announce_latency(&self, frames: usize, rate: u32) {
        let nanoseconds = timeline::duration(frames as u64, rate).nseconds();
        if self.latency_frames.swap(frames as u32, Relaxed) != frames as u32 {
            gst::info!(LOG, imp = self, "latency is {frames} frames at {rate} Hz");
            self.obj().notify(properties::LATENCY);
        }
        if self.latency_ns.swap(nanoseconds, Relaxed) != nanoseconds {
            self.post_message(gst::message::Latency::builder().src(&*self.obj()).build());
        }
    }

    fn drain(&self, ending: Break, cause: &str) -> Result<(), gst::FlowError> {
        gst::debug!(LOG, imp = self, "draining ({ending:?}), because of {cause}");
        match self.with_stream(|stream| stream.drain(ending)).unwrap_or(None) {
            Some(tail) => self.obj().src_pad().push(tail).map(drop),
            None => Ok(()),
        }
    }

    /// An event cannot return a flow error, so one that nobody else reports is posted.
    fn drain_before_event(&self, ending: Break, cause: &str) {
        if let Err(gst::FlowError::NotNegotiated) = self.drain(ending, cause) {
            gst::element_imp_error!(
                self,
                gst::CoreError::Negotiation,
                ("the end of the stream was not accepted")
            );
        }
    }

    /// Feeds a buffer hop by hop, with the properties of each hop's own time.
    fn consume(&self, buffer: &gst::BufferRef) -> Result<(), gst::FlowError> {
        let element = self.obj();
        let segment =
            element.has_active_control_bindings().then(|| element.segment().downcast::<gst::ClockTime>());
        let bytes = buffer.map_readable().map_err(|_| gst::FlowError::Error)?;
        let (frame_size, rate, latency) = self.with_stream(|stream| {
            if let Ok(mut replacement) = self.replacement.try_lock() {
                *replacement = replacement.take().and_then(|processor| stream.aligned.replace(processor));
            }
            stream.begin(buffer);
            (stream.input.bpf() as usize, stream.input.rate(), stream.aligned.processor().latency())
        })?;
        self.announce_latency(latency, rate);
        if bytes.len() % frame_size != 0 {
            let size = bytes.len();
            gst::element_imp_error!(
                self,
                gst::StreamError::Format,
                ("{size} bytes are not whole {frame_size}-byte frames")
            );
            return Err(gst::FlowError::Error);
        }
        let mut rest = bytes.as_slice();
        while !rest.is_empty() {
            if let Some(Ok(segment)) = &segment {
                let time = self.with_stream(|stream| {
                    let next_hop = stream.aligned.processor().frames_to_next_hop() as u64;
                    stream.timeline.time_of(stream.timeline.frames_in + next_hop)
                })?;
                if let Some(time) = segment.to_stream_time(time) {
                    // Fails where a control source has no value yet, which leaves the property as it is.
                    let _ = element.sync_values(time);
                }
            }
            let message = self.with_stream(|stream| {
                self.values.numbers().for_each(|(id, number)| stream.aligned.set(id, number));
                rest = stream.feed(rest);
                messages::take(&element, stream)
            })?;
            if let Some(message) = message {
                self.post_message(message);
            }
        }
        let changed = self.with_stream(|stream| self.values.take_readings(stream.aligned.processor()))?;
        changed.into_iter().for_each(|name| element.notify(name));
        Ok(())
    }
}

impl BaseTransformImpl for Filter {
    const MODE: BaseTransformMode = BaseTransformMode::NeverInPlace;
    const PASSTHROUGH_ON_SAME_CAPS: bool = false;
    const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;

    fn start(&self) -> Result<(), gst::ErrorMessage> {
        self.values
            .check()
            .inspect_err(|error| gst::warning!(LOG, imp = self, "refused: {error}"))
            .map_err(|error| gst::error_msg!(gst::LibraryError::Settings, ("{error}")))?;
        self.is_started.store(true, Relaxed);
        Ok(())
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        self.is_started.store(false, Relaxed);
        *lock(&self.format) = None;
        *lock(&self.replacement) = None;
        *lock(&self.stream) = None;
        self.latency_ns.store(0, Relaxed);
        Ok(())
    }

    fn transform_caps(
        &self,
        direction: gst::PadDirection,
        caps: &gst::Caps,
        filter: Option<&gst::Caps>,
    ) -> Option<gst::Caps> {
        let other = caps::across(&self.values.settings(), direction, caps);
        Some(match filter {
            Some(filter) => filter.intersect_with_mode(&other, gst::CapsIntersectMode::First),
            None => other,
        })
    }

    fn set_caps(&self, incaps: &gst::Caps, outcaps: &gst::Caps) -> Result<(), gst::LoggableError> {
        let (input, output) = (AudioInfo::from_caps(incaps)?, AudioInfo::from_caps(outcaps)?);
        if self.with_stream(|stream| stream.input == input && stream.output == output) == Ok(true) {
            return Ok(());
        }
        gst::info!(LOG, imp = self, "caps are {incaps} in, and {outcaps} out");
        let format = Format {
            rate: input.rate(),
            inputs: input.channels() as usize,
            outputs: output.channels() as usize,
        };
        let mask = caps::channel_mask(&input);
        if *lock(&self.format) == Some((format, mask)) {
            // Only the samples' encoding changes, which the effect does not notice.
            self.drain_before_event(Break::Join, "new caps");
            let changed = self.with_stream(|stream| (stream.input, stream.output) = (input, output));
            return changed.map_err(|_| gst::loggable_error!(LOG, "the stream has not been set up"));
        }
        let is_seam = self.with_stream(|stream| !stream.aligned.is_drained()) == Ok(true);
        self.drain_before_event(Break::Seam, "new caps");
        let built = {
            let mut negotiated = lock(&self.format);
            *negotiated = Some((format, mask));
            *lock(&self.replacement) = None;
            self.build((format, mask))
        };
        let processor = built.map_err(|error| {
            gst::element_imp_error!(self, gst::LibraryError::Settings, ("{error}"));
            gst::loggable_error!(LOG, "{error}")
        })?;
        let latency = processor.latency();
        let aligned = if is_seam { Aligned::after_seam(processor) } else { Aligned::new(processor) };
        *lock(&self.stream) = Some(Stream::new(aligned, input, output));
        self.announce_latency(latency, format.rate);
        Ok(())
    }

    fn generate_output(&self) -> Result<GenerateOutputSuccess, gst::FlowError> {
        let Some(buffer) = self.take_queued_buffer() else {
            return Ok(GenerateOutputSuccess::NoOutput);
        };
        if let Some(ending) = self.with_stream(|stream| stream.break_before(&buffer))? {
            let cause = if ending == Break::End { "a DISCONT buffer" } else { "a jump in the timestamps" };
            self.drain(ending, cause)?;
        }
        self.consume(&buffer)?;
        let output = self.with_stream(Stream::take_output)?;
        Ok(output.map_or(GenerateOutputSuccess::NoOutput, GenerateOutputSuccess::Buffer))
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        use gst::EventType::*;
        // STREAM_GROUP_DONE comes before an end and before a join alike, so the event after it decides.
        match event.type_() {
            Eos | Gap => self.drain_before_event(Break::End, event.type_().name()),
            StreamStart | Segment | SegmentDone => self.drain_before_event(Break::Join, event.type_().name()),
            FlushStop => {
                gst::debug!(LOG, imp = self, "reset without draining, because of a flush");
                self.with_stream(Stream::discard).unwrap_or(());
            }
            _ => {}
        }
        self.parent_sink_event(event)
    }

    fn query(&self, direction: gst::PadDirection, query: &mut gst::QueryRef) -> bool {
        let answered = BaseTransformImplExt::parent_query(self, direction, query);
        if let (true, gst::PadDirection::Src, gst::QueryViewMut::Latency(query)) =
            (answered, direction, query.view_mut())
        {
            let ours = gst::ClockTime::from_nseconds(self.latency_ns.load(Relaxed));
            let (live, min, max) = query.result();
            query.set(live, min + ours, max.and_then(|max| max.checked_add(ours)));
        }
        answered
    }
}
