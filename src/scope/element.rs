//! The implementation of `stereoscope`. It negotiates the video format, feeds the audio to a `Scope`, and pushes a
//! picture downstream whenever one picture's worth of samples has arrived.

use std::ops::Range;
use std::sync::LazyLock;

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{ClockTime, FlowError, FlowSuccess, Fraction, glib};
use gst_audio::{AUDIO_FORMAT_F32, AudioCapsBuilder, AudioInfo};
use gst_video::{VideoCapsBuilder, VideoFormat, VideoInfo};
use parking_lot::Mutex;
use stereofield_dsp::RATES;
use stereofield_scope::{ChartLayout, Scope, View};

use super::clock::PictureClock;
use crate::{AUTHORS, LOG};

const FORMAT: VideoFormat =
    if cfg!(target_endian = "little") { VideoFormat::Bgrx } else { VideoFormat::Xrgb };

/// The state that other threads read and write. Its lock is never held for long.
#[derive(Default)]
struct Shared {
    view: View,
    /// The latency is one picture, because a picture is pushed once all of its audio has arrived.
    latency: ClockTime,
    /// Downstream would drop a picture that ends before this running time.
    earliest: Option<ClockTime>,
}

/// The state of the streaming thread. Its lock is not held while pushing downstream.
#[derive(Default)]
struct Stream {
    rate: Option<u32>,
    segment: gst::FormattedSegment<ClockTime>,
    output: Option<Output>,
    scope: Option<Scope>,
    clock: Option<PictureClock>,
}

struct Output {
    video: VideoInfo,
    pool: gst::BufferPool,
}

impl Drop for Output {
    fn drop(&mut self) {
        let _ = self.pool.set_active(false);
    }
}

glib::wrapper! {
    pub struct StereoScopeElement(ObjectSubclass<StereoScope>) @extends gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(Some(plugin), "stereoscope", gst::Rank::NONE, StereoScopeElement::static_type())
}

pub struct StereoScope {
    sink: gst::Pad,
    source: gst::Pad,
    shared: Mutex<Shared>,
    stream: Mutex<Stream>,
}

impl StereoScope {
    fn negotiate(&self) -> Result<(), FlowError> {
        let mut caps = self.source.peer_query_caps(Some(&self.source.pad_template_caps()));
        caps.truncate();
        let structure = caps.make_mut().structure_mut(0).ok_or(FlowError::NotNegotiated)?;
        structure.fixate_field_nearest_int("width", 1280);
        structure.fixate_field_nearest_int("height", 720);
        structure.fixate_field_nearest_fraction("framerate", 30);
        if structure.has_field("pixel-aspect-ratio") {
            structure.fixate_field_nearest_fraction("pixel-aspect-ratio", 1);
        }
        caps.fixate();
        let video = VideoInfo::from_caps(&caps).map_err(|_| FlowError::NotNegotiated)?;
        let previous = self.stream.lock().output.as_ref().map(|output| output.video.clone());
        if previous.as_ref() == Some(&video) {
            return Ok(());
        }
        if previous.is_some_and(|previous| previous.fps() != video.fps()) {
            self.flush_picture()?;
        }

        let pool = gst::BufferPool::new();
        let mut config = pool.config();
        config.set_params(Some(&caps), video.size() as u32, 0, 0);
        pool.set_config(config).and_then(|()| pool.set_active(true)).map_err(|_| FlowError::Error)?;
        let [pictures, seconds] = [video.fps().numer(), video.fps().denom()].map(|part| part as u64);
        self.shared.lock().latency = ClockTime::SECOND.mul_div_ceil(seconds, pictures).unwrap_or_default();
        self.stream.lock().output = Some(Output { video, pool });
        // If this fails, so does the next picture's push, with the reason.
        self.source.push_event(gst::event::Caps::new(&caps));
        let _ = self.obj().post_message(gst::message::Latency::builder().src(&*self.obj()).build());
        Ok(())
    }

    fn chain(&self, buffer: &gst::Buffer) -> Result<FlowSuccess, FlowError> {
        if self.source.check_reconfigure() || self.stream.lock().output.is_none() {
            self.negotiate().inspect_err(|_| self.source.mark_reconfigure())?;
        }
        let clock = self.stream.lock().clock;
        if clock.zip(buffer.pts()).is_some_and(|(clock, time)| !clock.expects(time)) {
            self.flush_picture()?;
        }
        // The samples are copied, because a buffer need not be aligned for floats.
        let bytes = buffer.map_readable().map_err(|_| FlowError::Error)?;
        let samples: Vec<_> = bytes.as_chunks().0.iter().map(|sample| f32::from_ne_bytes(*sample)).collect();
        let mut pairs = samples.as_chunks().0;
        while !pairs.is_empty() {
            if let Some(span) = self.feed(&mut pairs, buffer.pts())? {
                self.push_picture(span)?;
            }
        }
        Ok(FlowSuccess::Ok)
    }

    /// Consumes `pairs` up to the end of the current picture. Returns the picture's time span if it is complete.
    fn feed(
        &self,
        pairs: &mut &[[f32; 2]],
        time: Option<ClockTime>,
    ) -> Result<Option<Range<ClockTime>>, FlowError> {
        let view = self.shared.lock().view;
        let Stream { rate: Some(rate), output: Some(Output { video, .. }), segment, scope, clock } =
            &mut *self.stream.lock()
        else {
            return Err(FlowError::NotNegotiated);
        };
        let layout = ChartLayout::new(view, video.width() as usize, video.height() as usize);
        let scope = match scope {
            Some(scope) if scope.layout() == layout => scope,
            _ => scope.insert(Scope::new(layout, *rate).map_err(|error| {
                gst::element_imp_error!(self, gst::LibraryError::Init, ("cannot draw: {error}"));
                FlowError::Error
            })?),
        };
        let origin = time.or(segment.position()).or(segment.start()).unwrap_or_default();
        let clock = clock.get_or_insert_with(|| PictureClock::new(*rate, video.fps(), origin));
        let (now, later) = pairs.split_at(pairs.len().min(clock.missing_frames()));
        scope.push(now.as_flattened());
        *pairs = later;
        let span = clock.advance(now.len());
        segment.set_position(clock.now());
        Ok(span)
    }

    fn push_picture(&self, span: Range<ClockTime>) -> Result<(), FlowError> {
        self.draw(span)?.map_or(Ok(()), |picture| self.source.push(picture).map(drop))
    }

    /// Draws a picture, or returns `None` if it would be late. Its audio has been analysed either way.
    fn draw(&self, Range { start, end }: Range<ClockTime>) -> Result<Option<gst::Buffer>, FlowError> {
        let earliest = self.shared.lock().earliest;
        let Stream { output: Some(output), scope: Some(scope), segment, .. } = &mut *self.stream.lock()
        else {
            return Ok(None);
        };
        if segment.to_running_time(end).zip(earliest).is_some_and(|(end, earliest)| end < earliest) {
            return Ok(None);
        }
        let mut picture = output.pool.acquire_buffer(None)?;
        let buffer = picture.make_mut();
        buffer.set_pts(start);
        buffer.set_duration(end.saturating_sub(start));
        let stride = output.video.stride()[0] as usize;
        scope.draw(&mut buffer.map_writable().map_err(|_| FlowError::Error)?, stride);
        Ok(Some(picture))
    }

    /// Pushes the incomplete picture before a discontinuity.
    fn flush_picture(&self) -> Result<(), FlowError> {
        let clock = self.stream.lock().clock.take();
        clock.and_then(|clock| clock.unfinished()).map_or(Ok(()), |span| self.push_picture(span))
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        use gst::EventView::{Caps, Eos, FlushStop, Gap, Segment, SegmentDone};
        if matches!(event.view(), Caps(_) | Eos(_) | Gap(_) | Segment(_) | SegmentDone(_)) {
            // An event cannot carry a flow error; the next buffer will.
            let _ = self.flush_picture();
        }
        match event.view() {
            Caps(caps) => {
                gst::info!(LOG, imp = self, "caps are {}", caps.caps());
                let rate = AudioInfo::from_caps(caps.caps()).ok().map(|audio| audio.rate());
                let mut stream = self.stream.lock();
                if stream.rate != rate {
                    stream.rate = rate;
                    stream.scope = None;
                }
                drop(stream);
                return rate.is_some() && self.negotiate().is_ok();
            }
            Segment(segment) => {
                let Some(segment) = segment.segment().downcast_ref::<ClockTime>() else { return false };
                self.stream.lock().segment = segment.clone();
            }
            FlushStop(_) => {
                gst::debug!(LOG, imp = self, "reset, because of a flush");
                self.shared.lock().earliest = None;
                let mut stream = self.stream.lock();
                stream.scope = None;
                stream.clock = None;
            }
            _ => {}
        }
        self.source.push_event(event)
    }

    fn source_event(&self, event: gst::Event) -> bool {
        match event.view() {
            // QoS and reconfigure events stop here, because the video must not make upstream drop or renegotiate audio.
            gst::EventView::Qos(qos) => {
                let (_, _, lateness, time) = qos.get();
                let lateness = ClockTime::from_nseconds(lateness.max(0) as u64);
                self.shared.lock().earliest = time.map(|time| time.saturating_add(lateness));
                true
            }
            gst::EventView::Reconfigure(_) => true,
            _ => self.sink.push_event(event),
        }
    }

    fn source_query(&self, query: &mut gst::QueryRef) -> bool {
        let is_handled = gst::Pad::query_default(&self.source, Some(&*self.obj()), query);
        if let (true, gst::QueryViewMut::Latency(latency)) = (is_handled, query.view_mut()) {
            let (is_live, min, max) = latency.result();
            let own_latency = self.shared.lock().latency;
            latency.set(is_live, min + own_latency, max.map(|max| max + own_latency));
        }
        is_handled
    }
}

#[glib::object_subclass]
impl ObjectSubclass for StereoScope {
    const NAME: &'static str = "GstStereoScope";
    type Type = StereoScopeElement;
    type ParentType = gst::Element;

    fn with_class(class: &Self::Class) -> Self {
        let pad = |name| gst::Pad::builder_from_template(&class.pad_template(name).expect("declared below"));
        let sink = pad("sink")
            .chain_function(|_, parent, buffer| {
                Self::catch_panic_pad_function(parent, || Err(FlowError::Error), |this| this.chain(&buffer))
            })
            .event_function(|_, parent, event| {
                Self::catch_panic_pad_function(parent, || false, |this| this.sink_event(event))
            })
            .build();
        let source = pad("src")
            .event_function(|_, parent, event| {
                Self::catch_panic_pad_function(parent, || false, |this| this.source_event(event))
            })
            .query_function(|_, parent, query| {
                Self::catch_panic_pad_function(parent, || false, |this| this.source_query(query))
            })
            .build();
        Self { sink, source, shared: Mutex::default(), stream: Mutex::default() }
    }
}

impl ObjectImpl for StereoScope {
    fn constructed(&self) {
        self.parent_constructed();
        for pad in [&self.sink, &self.source] {
            self.obj().add_pad(pad).expect("a new element has no pads");
        }
    }

    fn properties() -> &'static [glib::ParamSpec] {
        static SPECS: LazyLock<[glib::ParamSpec; 1]> = LazyLock::new(|| {
            [glib::ParamSpecEnum::builder::<View>("view")
                .nick("View")
                .blurb("What is drawn")
                .mutable_playing()
                .build()]
        });
        &*SPECS
    }

    fn set_property(&self, _id: usize, value: &glib::Value, _spec: &glib::ParamSpec) {
        self.shared.lock().view = value.get().expect("GObject checks the type");
    }

    fn property(&self, _id: usize, _spec: &glib::ParamSpec) -> glib::Value {
        self.shared.lock().view.to_value()
    }
}

impl GstObjectImpl for StereoScope {}

impl ElementImpl for StereoScope {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: LazyLock<gst::subclass::ElementMetadata> = LazyLock::new(|| {
            let summary = "Shows where between the loudspeakers the sound lies";
            gst::subclass::ElementMetadata::new("Stereo scope", "Visualization", summary, AUTHORS)
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: LazyLock<[gst::PadTemplate; 2]> = LazyLock::new(|| {
            let rates = *RATES.start() as i32..=*RATES.end() as i32;
            let audio =
                AudioCapsBuilder::new_interleaved().format(AUDIO_FORMAT_F32).channels(2).rate_range(rates);
            let video = VideoCapsBuilder::new()
                .format(FORMAT)
                .width_range(1..=8192)
                .height_range(1..=8192)
                .framerate_range(Fraction::new(1, 3600)..=Fraction::new(1000, 1));
            [("sink", gst::PadDirection::Sink, audio.build()), ("src", gst::PadDirection::Src, video.build())]
                .map(|(name, direction, caps)| {
                    gst::PadTemplate::new(name, direction, gst::PadPresence::Always, &caps)
                        .expect("valid caps")
                })
        });
        &*TEMPLATES
    }

    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        let success = self.parent_change_state(transition)?;
        if transition == gst::StateChange::PausedToReady {
            *self.stream.lock() = Stream::default();
            self.shared.lock().earliest = None;
        }
        Ok(success)
    }
}
