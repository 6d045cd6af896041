//! The base class of the audio elements, with its virtual methods.
//!
//! Nothing is pushed, posted or notified while a lock is held.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};

use anyhow::Result;
use gst::glib;
use gst_audio::AudioInfo;
use gst_base::prelude::*;
use gst_base::subclass::BaseTransformMode;
use gst_base::subclass::base_transform::GenerateOutputSuccess;
use gst_base::subclass::prelude::*;
use parking_lot::Mutex;
use stereofield_chain::realtime::Shape;
use stereofield_dsp::EffectInfo;
use stereofield_dsp::plan::Notice;

use super::config::{Config, Prepared};
use super::effect::update_readings;
use super::stream::{Break, Stream};
use super::values::Values;
use super::{caps, messages, properties, timeline};
use crate::LOG;

glib::wrapper! {
    pub struct Filter(ObjectSubclass<Imp>) @extends gst_base::BaseTransform, gst::Element, gst::Object;
}

#[repr(C)]
pub struct Class {
    parent: gst_base::ffi::GstBaseTransformClass,
    /// The subclass's effect, or `None` for the chain element.
    effect: Option<&'static EffectInfo>,
}

// SAFETY: the struct is `repr(C)` and starts with the parent's class, as GObject requires.
unsafe impl ClassStruct for Class {
    type Type = Imp;
}

// SAFETY: there are no virtual methods of our own to set up.
unsafe impl<T> IsSubclassable<T> for Filter
where
    T: BaseTransformImpl,
    T::Type: glib::object::IsA<Filter>,
{
}

/// Sets the effect of a subclass, which calls this from its `class_init`.
pub fn set_effect(class: &mut glib::Class<Filter>, effect: &'static EffectInfo) {
    class.as_mut().effect = Some(effect);
}

pub struct Imp {
    pub config: Config,
    /// Only the streaming thread locks this, unless that thread is stopped.
    stream: Mutex<Option<Stream>>,
    /// The negotiated rate and layouts. The lock is held while building, so that the newest settings are built last.
    shape: Mutex<Option<Shape>>,
    /// The pipeline that was built for a changed structural property, until the streaming thread takes it.
    replacement: Mutex<Option<Prepared>>,
    is_started: AtomicBool,
    latency_frames: AtomicU32,
    latency_ns: AtomicU64,
}

#[glib::object_subclass]
impl ObjectSubclass for Imp {
    const NAME: &'static str = "GstStereofieldFilter";
    const ABSTRACT: bool = true;
    type Type = Filter;
    type ParentType = gst_base::BaseTransform;
    type Class = Class;

    fn with_class(class: &Self::Class) -> Self {
        Self {
            config: Config::new(class.effect),
            stream: Mutex::default(),
            shape: Mutex::default(),
            replacement: Mutex::default(),
            is_started: AtomicBool::default(),
            latency_frames: AtomicU32::default(),
            latency_ns: AtomicU64::default(),
        }
    }
}

impl ObjectImpl for Imp {}
impl GstObjectImpl for Imp {}
impl ElementImpl for Imp {}

impl Imp {
    pub fn read(&self, spec: &glib::ParamSpec) -> glib::Value {
        match spec.name() {
            properties::LATENCY => self.latency_frames.load(Relaxed).to_value(),
            _ => self.config.effects()[0].values.read(spec),
        }
    }

    pub fn write(&self, spec: &glib::ParamSpec, value: &glib::Value) {
        self.write_to(&self.config.effects()[0].values, self.obj().upcast_ref(), spec, value);
    }

    /// Sets a property of `owner`, which is this element or one of its parts.
    pub(super) fn write_to(
        &self,
        values: &Values,
        owner: &gst::Object,
        spec: &glib::ParamSpec,
        value: &glib::Value,
    ) {
        let name = spec.name();
        let previous = values.read(spec);
        gst::log!(LOG, obj = owner, "{name} = {value:?}");
        let written = values.write(name, value);
        if let Some(alias) = written.alias {
            owner.notify(alias);
        }
        if written.is_structural && !self.rebuild() {
            values.write(name, &previous);
        }
    }

    pub fn is_started(&self) -> bool {
        self.is_started.load(Relaxed)
    }

    /// Builds a pipeline for the current configuration. If it returns false, the caller must undo its change. Before the
    /// element has started, a bad value stays, so that `start` fails with it.
    #[must_use]
    pub fn rebuild(&self) -> bool {
        if !self.is_started() {
            return true;
        }
        let mut prepared = self.prepare_replacement();
        if self.would_renegotiate() && self.config.check().is_ok() {
            self.obj().reconfigure_src();
            prepared = Ok(Vec::new());
        }
        gst::debug!(LOG, imp = self, "the structure has changed: any running processor is being replaced");
        prepared.map(|notices| self.post_notices(&notices)).inspect_err(|error| self.refuse(error)).is_ok()
    }

    pub fn refuse(&self, error: &anyhow::Error) {
        gst::warning!(LOG, imp = self, "refused: {error:#}");
        gst::element_imp_warning!(self, gst::LibraryError::Settings, ("{error:#}; playing on as before"));
    }

    fn post_notices(&self, notices: &[Notice]) {
        for notice in notices {
            gst::element_imp_info!(self, gst::StreamError::Failed, ("{notice}"));
        }
    }

    /// Returns whether the configuration now prefers another output layout, which the downstream element accepts.
    fn would_renegotiate(&self) -> bool {
        let source = self.obj().src_pad().clone();
        self.obj().sink_pad().current_caps().zip(source.current_caps()).is_some_and(|(input, output)| {
            let possible =
                source.peer_query_caps(Some(&self.config.transform_caps(gst::PadDirection::Sink, &input)));
            let preferred = self.choose_output(&input, possible);
            !preferred.is_empty() && !preferred.can_intersect(&output)
        })
    }

    /// Narrows a chain's `possible` outputs to one layout. An effect offers only those that it can give.
    fn choose_output(&self, input: &gst::Caps, possible: gst::Caps) -> gst::Caps {
        let Some(own) = self.config.chain_output(input) else { return possible };
        // A converter would mix an upmix back down, so the element after the converter decides.
        let is_upmix = AudioInfo::from_caps(input).is_ok_and(|input| input.channels() <= 2)
            && own.channels > 2
            && own.mask != 0;
        let fed =
            is_upmix.then(|| caps::behind_converters(&self.obj().src_pad().peer_query_caps(None), &possible));
        caps::nearest(&fed.filter(|fed| !fed.is_empty()).unwrap_or(possible), own)
    }

    fn prepare_replacement(&self) -> Result<Vec<Notice>> {
        let negotiated = self.shape.lock();
        let Some(shape) = *negotiated else { return self.config.check().map(|()| Vec::new()) };
        let (prepared, notices) = self.config.build(shape)?;
        *self.replacement.lock() = Some(prepared);
        Ok(notices)
    }

    fn with_stream<T>(&self, action: impl FnOnce(&mut Stream) -> T) -> Result<T, gst::FlowError> {
        self.stream.lock().as_mut().map(action).ok_or(gst::FlowError::NotNegotiated)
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

    /// Drains the stream for an event. An event cannot return a flow error, so one that nobody else reports is posted.
    fn drain_before_event(&self, ending: Break, cause: &str) {
        if let Err(gst::FlowError::NotNegotiated) = self.drain(ending, cause) {
            gst::element_imp_error!(
                self,
                gst::CoreError::Negotiation,
                ("the end of the stream was not accepted")
            );
        }
    }

    /// Feeds a buffer to the stream hop by hop, with the property values for the time of each hop.
    fn process_buffer(&self, buffer: &gst::BufferRef) -> Result<(), gst::FlowError> {
        let element = self.obj();
        let bytes = buffer.map_readable().map_err(|_| gst::FlowError::Error)?;
        let (frame_size, rate, latency, effects) = self.with_stream(|stream| {
            if let Some(mut replacement) = self.replacement.try_lock() {
                *replacement = replacement.take().and_then(|prepared| stream.replace(prepared));
            }
            stream.begin(buffer);
            let latency = stream.aligned.processor().latency();
            (stream.input.bpf() as usize, stream.input.rate(), latency, Arc::clone(&stream.effects))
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
        // The element's own properties are synchronised with the first effect.
        let parts =
            effects.iter().enumerate().filter_map(|(index, effect)| Some((index, effect.part.as_ref()?)));
        let controlled = parts
            .chain([(0, element.upcast_ref())])
            .filter(|(_, object)| object.has_active_control_bindings());
        let controlled =
            Vec::from_iter(controlled.map(|(effect, object)| (effect, object, element.segment())));
        let mut rest = bytes.as_slice();
        while !rest.is_empty() {
            for (effect, object, segment) in &controlled {
                let time = self.with_stream(|stream| stream.time_of_next_hop(*effect))?;
                if let Some(time) =
                    segment.downcast_ref::<gst::ClockTime>().and_then(|segment| segment.to_stream_time(time))
                {
                    // This fails where a control source has no value yet, which leaves the property as it is.
                    let _ = object.sync_values(time);
                }
            }
            let message = self.with_stream(|stream| {
                stream.apply_values(self.config.bypasses_all.load(Relaxed));
                rest = stream.feed(rest);
                messages::take(element.upcast_ref(), stream)
            })?;
            if let Some(message) = message {
                self.post_message(message);
            }
        }
        let changed = self
            .with_stream(|stream| update_readings(&stream.effects, stream.aligned.processor(), &*element))?;
        for (object, name) in changed {
            object.notify(name);
        }
        Ok(())
    }
}

impl BaseTransformImpl for Imp {
    const MODE: BaseTransformMode = BaseTransformMode::NeverInPlace;
    const PASSTHROUGH_ON_SAME_CAPS: bool = false;
    const TRANSFORM_IP_ON_PASSTHROUGH: bool = false;

    fn start(&self) -> Result<(), gst::ErrorMessage> {
        self.config
            .check()
            .inspect_err(|error| gst::warning!(LOG, imp = self, "refused: {error}"))
            .map_err(|error| gst::error_msg!(gst::LibraryError::Settings, ("{error:#}")))?;
        self.is_started.store(true, Relaxed);
        Ok(())
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        self.is_started.store(false, Relaxed);
        *self.shape.lock() = None;
        *self.replacement.lock() = None;
        *self.stream.lock() = None;
        self.latency_ns.store(0, Relaxed);
        Ok(())
    }

    fn transform_caps(
        &self,
        direction: gst::PadDirection,
        caps: &gst::Caps,
        filter: Option<&gst::Caps>,
    ) -> Option<gst::Caps> {
        let other = self.config.transform_caps(direction, caps);
        Some(match filter {
            Some(filter) => filter.intersect_with_mode(&other, gst::CapsIntersectMode::First),
            None => other,
        })
    }

    fn fixate_caps(&self, direction: gst::PadDirection, caps: &gst::Caps, other: gst::Caps) -> gst::Caps {
        let other =
            if direction == gst::PadDirection::Sink { self.choose_output(caps, other) } else { other };
        self.parent_fixate_caps(direction, caps, other)
    }

    fn set_caps(&self, incaps: &gst::Caps, outcaps: &gst::Caps) -> Result<(), gst::LoggableError> {
        let input = AudioInfo::from_caps(incaps)?;
        let output = AudioInfo::from_caps(outcaps)?;
        if self.with_stream(|stream| stream.input == input && stream.output == output) == Ok(true) {
            return Ok(());
        }
        gst::info!(LOG, imp = self, "caps are {incaps} in, and {outcaps} out");
        let shape =
            Shape { rate: input.rate(), input: caps::layout_of(&input), output: caps::layout_of(&output) };
        if *self.shape.lock() == Some(shape) {
            // Only the sample format changes, which does not concern the pipeline.
            self.drain_before_event(Break::Join, "new caps");
            let changed = self.with_stream(|stream| {
                stream.input = input;
                stream.output = output;
            });
            return changed.map_err(|_| gst::loggable_error!(LOG, "the stream has not been set up"));
        }
        let is_seam = self.with_stream(|stream| stream.timeline.frames_in > 0) == Ok(true);
        self.drain_before_event(Break::Seam, "new caps");
        let built = {
            let mut negotiated = self.shape.lock();
            *negotiated = Some(shape);
            *self.replacement.lock() = None;
            self.config.build(shape)
        };
        let (mut prepared, notices) = built.map_err(|error| {
            gst::element_imp_error!(self, gst::LibraryError::Settings, ("{error:#}"));
            gst::loggable_error!(LOG, "{error:#}")
        })?;
        if let Some(previous) = &*self.stream.lock() {
            prepared.pipeline.inherit_level(previous.aligned.processor());
        }
        let latency = prepared.pipeline.latency();
        *self.stream.lock() = Some(Stream::new(prepared, is_seam, input, output));
        self.announce_latency(latency, shape.rate);
        self.post_notices(&notices);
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
        self.process_buffer(&buffer)?;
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
