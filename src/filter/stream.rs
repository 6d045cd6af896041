//! The state of a negotiated stream. It decodes buffers, runs the pipeline, and makes output buffers with aligned times.

use std::sync::Arc;

use gst_audio::AudioInfo;
use stereofield_dsp::internal::Pipeline;
use stereofield_dsp::{Aligned, Dither, Ending};

use super::config::Prepared;
use super::effect::{Effect, apply_values};
use super::metas::Metas;
use super::samples;
use super::timeline::Timeline;

pub struct Stream {
    pub aligned: Aligned<Pipeline>,
    /// The effects of the newest pipeline, and those of the one that it has replaced.
    pub effects: Arc<[Effect]>,
    previous_effects: Arc<[Effect]>,
    pub timeline: Timeline,
    pub input: AudioInfo,
    pub output: AudioInfo,
    decoded: Vec<f32>,
    finished: Vec<f32>,
    dither: Dither,
    metas: Metas,
    discont: bool,
    in_gap: bool,
}

/// The kinds of discontinuity, which decide how the stream is drained.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Break {
    /// Nothing follows, or sound that is unrelated to what came before.
    End,
    /// The same music may continue, as it does between gapless tracks.
    Join,
    /// The same music may continue, but in another format.
    Seam,
}

impl Stream {
    /// Creates a stream. `is_after_seam` says that the same sound has been playing in another format.
    pub fn new(prepared: Prepared, is_after_seam: bool, input: AudioInfo, output: AudioInfo) -> Self {
        let Prepared { pipeline, effects } = prepared;
        Self {
            aligned: if is_after_seam { Aligned::after_seam(pipeline) } else { Aligned::new(pipeline) },
            effects,
            previous_effects: Arc::default(),
            timeline: Timeline::new(input.rate()),
            input,
            output,
            decoded: Vec::new(),
            finished: Vec::new(),
            dither: Dither::new(16),
            metas: Metas::default(),
            discont: false,
            in_gap: false,
        }
    }

    /// Starts a crossfade to a new pipeline, or returns it if that is not possible yet.
    pub fn replace(&mut self, Prepared { pipeline, effects }: Prepared) -> Option<Prepared> {
        if let Some(pipeline) = self.aligned.replace(pipeline) {
            return Some(Prepared { pipeline, effects });
        }
        self.previous_effects = std::mem::replace(&mut self.effects, effects);
        None
    }

    /// Copies the properties' current values into the running pipelines.
    pub fn apply_values(&mut self, bypasses_all: bool) {
        for (pipeline, effects) in self.aligned.processors_mut().zip([&self.effects, &self.previous_effects])
        {
            apply_values(effects, pipeline, bypasses_all);
        }
    }

    /// Returns the discontinuity before `buffer`, if there is one.
    pub fn break_before(&mut self, buffer: &gst::BufferRef) -> Option<Break> {
        if self.timeline.frames_in == 0 {
            None
        } else if buffer.flags().contains(gst::BufferFlags::DISCONT) {
            Some(Break::End)
        } else {
            // A drifting clock makes the timestamps jump although the sound is continuous.
            self.timeline.jumps_at(buffer).then_some(Break::Join)
        }
    }

    /// Takes a buffer's time, flags and metas. Call it before feeding the buffer's samples.
    pub fn begin(&mut self, buffer: &gst::BufferRef) {
        self.timeline.anchor_to(buffer);
        self.discont |= buffer.flags().contains(gst::BufferFlags::DISCONT);
        self.in_gap = buffer.flags().contains(gst::BufferFlags::GAP);
        self.metas.keep(buffer, self.timeline.frames_in);
    }

    /// Returns the time of the sound that will have reached an effect at the next hop.
    pub fn time_of_next_hop(&self, effect: usize) -> Option<gst::ClockTime> {
        let pipeline = self.aligned.processor();
        let frame = self.timeline.frames_in + pipeline.frames_to_next_hop() as u64;
        self.timeline.time_of(frame.saturating_sub(pipeline.latency_before(effect) as u64))
    }

    /// Processes the start of `bytes`, up to the next hop, and returns the rest.
    pub fn feed<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let frame_size = self.input.bpf() as usize;
        let frames = self.aligned.processor().frames_to_next_hop().min(bytes.len() / frame_size);
        let (now, later) = bytes.split_at(frames * frame_size);
        let samples = if self.in_gap {
            self.decoded.clear();
            self.decoded.resize(frames * self.input.channels() as usize, 0.0);
            &self.decoded
        } else {
            samples::decode(self.input.format(), now, &mut self.decoded)
        };
        self.aligned.push(samples, &mut self.finished);
        self.timeline.frames_in += frames as u64;
        later
    }

    /// Returns the finished output as a buffer, if there is any.
    pub fn take_output(&mut self) -> Option<gst::Buffer> {
        if self.finished.is_empty() {
            return None;
        }
        let frames = self.finished.len() / self.output.channels() as usize;
        let is_gap = self.in_gap && self.finished.iter().all(|&sample| sample == 0.0);
        let mut buffer = samples::encode(self.output.format(), &mut self.finished, &mut self.dither);
        let output = buffer.make_mut();
        let span = self.timeline.stamp(output, frames as u64);
        self.metas.attach(output, span, self.input.rate());
        if std::mem::take(&mut self.discont) {
            output.set_flags(gst::BufferFlags::DISCONT);
        }
        if is_gap {
            output.set_flags(gst::BufferFlags::GAP);
        }
        Some(buffer)
    }

    /// Returns all buffered sound. The next buffer anchors the timeline again.
    pub fn drain(&mut self, ending: Break) -> Option<gst::Buffer> {
        match ending {
            Break::End => self.aligned.drain(Ending::Final, &mut self.finished),
            Break::Join => self.aligned.drain_at_join(&mut self.finished),
            Break::Seam => self.aligned.drain(Ending::Seam, &mut self.finished),
        }
        let tail = self.take_output();
        self.metas = Metas::default();
        self.timeline = Timeline::new(self.input.rate());
        tail
    }

    pub fn discard(&mut self) {
        self.aligned.reset();
        self.timeline = Timeline::new(self.input.rate());
        self.finished.clear();
        self.metas = Metas::default();
    }
}
