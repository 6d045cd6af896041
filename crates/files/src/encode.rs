//! Runs a source through a chain into an encoder.

use std::fs::File;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use anyhow::{Result, ensure};
use gst::prelude::*;
use gst_audio::{AudioCapsBuilder, AudioFormat, AudioInfo};
use stereofield_chain::Chain;
use stereofield_chain::interrupt::Interrupt;

use crate::container::{Audio, MOST_ORDERED_CHANNELS};
use crate::gapless::{mp3, mp4};
use crate::loudness::{Loudness, LoudnessMeter};
use crate::pipeline::{self, caps_filter, element, file_element, format_at, lock, pad};
use crate::source::Source;
use crate::{Progress, joiner, pipe, warnings_of, wav};

const MISORDERED: &str =
    "GStreamer would put more than six channels of FLAC or Opus in the wrong order; use WAV or Ogg";
const CHANGED: &str = "its rate or channels change in mid-file; all is converted to the first";

#[derive(Clone, Copy)]
pub(crate) enum Sink<'a> {
    /// The file gets no tags.
    File { file: &'a File, format: Audio, kilobits: Option<u32> },
    /// WAV of unknown length, with the source's sample format unless one is given.
    Pipe { pipe: BorrowedFd<'a>, samples: Option<AudioFormat> },
}

pub(crate) struct Encoding<'a> {
    pub source: Source<'a>,
    pub is_from_flac: bool,
    pub chain: &'a Chain,
    pub sink: Sink<'a>,
    pub measures_loudness: bool,
}

pub(crate) struct Encoded {
    /// Those that left the chain.
    pub frames: u64,
    pub loudness: Option<Loudness>,
    /// What GStreamer found in the source.
    pub tags: gst::TagList,
    pub warnings: Vec<String>,
}

impl Encoding<'_> {
    pub fn run(mut self, interrupt: &Interrupt, progress: impl FnMut(Progress)) -> Result<Encoded> {
        let filter = caps_filter(gst::Caps::new_any())?;
        let tags = take_tags(&pad(&filter, "sink")?);
        joiner::join_at(&filter)?;
        let outlet = pad(&filter, "src")?;
        let frames = count_frames(&outlet);
        let meter = self.measures_loudness.then(|| LoudnessMeter::on(&outlet));

        let mut elements = vec![filter.clone()];
        let (format, samples) = match self.sink {
            Sink::File { file, format, kilobits } => {
                for description in format.elements(kilobits) {
                    elements.push(element(&description)?);
                }
                if format == Audio::Mp3 {
                    mp3::write_at(&pad(&elements[2], "src")?, Arc::clone(&frames));
                    elements.insert(2, rate_pin(&pad(&filter, "sink")?)?);
                }
                self.source.calls_sides_rear = matches!(format, Audio::Vorbis | Audio::Opus | Audio::M4a);
                elements.push(file_element("filesink", file)?);
                (format, None)
            }
            Sink::Pipe { pipe, samples } => {
                pipe::add_wav_header(&outlet);
                elements.push(element(&format!("fdsink fd={} sync=false", pipe.as_raw_fd()))?);
                self.source.may_wait = true;
                (Audio::Wav, samples)
            }
        };

        let has_changed = Arc::new(AtomicBool::new(false));
        let (first, changed) = (OnceLock::new(), Arc::clone(&has_changed));
        let misorders = self.is_from_flac || format.misorders_many_channels();
        let accept = move |source: &AudioInfo| {
            ensure!(!misorders || source.channels() <= MOST_ORDERED_CHANNELS, MISORDERED);
            let first = first.get_or_init(|| {
                let caps = AudioCapsBuilder::new_interleaved()
                    .format_if_some(samples.or(format.sample_format(source)));
                // Left to itself, negotiation would mix a layout that the encoder lacks down to mono.
                let caps = match format {
                    Audio::Mp3 => caps.channels(2),
                    _ if source.channels() > 2 => caps.channels_range(2..),
                    _ => caps,
                };
                filter.set_property("caps", caps.build());
                (source.rate(), source.channels())
            });
            changed.fetch_or(*first != (source.rate(), source.channels()), Relaxed);
            Ok(())
        };
        let summary = pipeline::run(self.source, self.chain.stages(), interrupt, elements, accept, progress)?;
        ensure!(summary.outgoing.samples > 0, "GStreamer decodes no audio from it");
        match (self.sink, &summary.formats) {
            (Sink::File { file, format: Audio::M4a, .. }, _) => mp4::write(file, frames.load(Relaxed))?,
            (Sink::File { file, format: Audio::Wav, .. }, Some((_, written))) => {
                wav::write_channel_mask(file, written)?
            }
            _ => {}
        }

        let mut warnings = warnings_of(&summary);
        if has_changed.load(Relaxed) {
            warnings.push(CHANGED.to_owned());
        } else if let Some((processed, written)) = &summary.formats {
            warnings.extend(conversions(processed, written));
        }
        let channels = summary.formats.as_ref().map_or(1, |(processed, _)| processed.channels());
        Ok(Encoded {
            frames: summary.outgoing.samples / u64::from(channels),
            loudness: meter.and_then(|meter| meter.finish()),
            tags: lock(&tags).clone(),
            warnings,
        })
    }
}

/// Keeps tags from the encoders, which would write a part of them, and stale loudness too.
fn take_tags(pad: &gst::Pad) -> Arc<Mutex<gst::TagList>> {
    let tags = Arc::new(Mutex::new(gst::TagList::new()));
    let shared = Arc::clone(&tags);
    pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |_, info| {
        let Some(gst::EventView::Tag(event)) = info.event().map(|event| event.view()) else {
            return gst::PadProbeReturn::Ok;
        };
        // A film's title counts for more than its sound track's.
        let is_global = event.tag().scope() == gst::TagScope::Global;
        let mode = if is_global { gst::TagMergeMode::Replace } else { gst::TagMergeMode::Keep };
        lock(&shared).make_mut().insert(&event.tag_owned(), mode);
        gst::PadProbeReturn::Handled
    });
    tags
}

fn count_frames(pad: &gst::Pad) -> Arc<AtomicU64> {
    let frames = Arc::new(AtomicU64::new(0));
    let shared = Arc::clone(&frames);
    pad.add_probe(gst::PadProbeType::BUFFER, move |pad, info| {
        if let Some((buffer, format)) = info.buffer().zip(format_at(pad)) {
            shared.fetch_add(buffer.size() as u64 / u64::from(format.bpf()), Relaxed);
        }
        gst::PadProbeReturn::Ok
    });
    frames
}

/// At a low bit rate LAME resamples, unless it is followed by this filter, which asks for the rate at `pad`.
fn rate_pin(pad: &gst::Pad) -> Result<gst::Element> {
    let pin = caps_filter(gst::Caps::new_any())?;
    let filter = pin.clone();
    pad.add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |_, info| {
        if let Some(gst::EventView::Caps(event)) = info.event().map(|event| event.view())
            && let Ok(format) = AudioInfo::from_caps(event.caps())
        {
            filter.set_property(
                "caps",
                gst::Caps::builder("audio/mpeg").field("rate", format.rate() as i32).build(),
            );
            return gst::PadProbeReturn::Remove;
        }
        gst::PadProbeReturn::Ok
    });
    Ok(pin)
}

fn conversions(processed: &AudioInfo, written: &AudioInfo) -> impl Iterator<Item = String> {
    let sizes =
        [("Hz", processed.rate(), written.rate()), ("channels", processed.channels(), written.channels())];
    let changed = sizes.into_iter().filter(|(_, had, has)| had != has);
    changed.map(|(unit, had, has)| format!("the format cannot hold {had} {unit}, so it has {has}"))
}
