//! Computes timestamps and offsets from an anchor and a frame count, so that rounding errors do not accumulate.

use std::ops::Range;

use gst::prelude::*;

/// Input timestamps have jumped if they differ from the frame count by more than `MAX_JITTER` for `DISCONT_WAIT`.
/// GStreamer's sinks use the same values.
const MAX_JITTER: gst::ClockTime = gst::ClockTime::from_mseconds(40);
const DISCONT_WAIT: gst::ClockTime = gst::ClockTime::SECOND;
/// No element's jitter is this large, so such a difference is a jump at once.
const MIN_JUMP: gst::ClockTime = gst::ClockTime::from_mseconds(200);

pub struct Timeline {
    rate: u32,
    /// A frame's index and its time, from the first buffer that had one.
    anchor: Option<(u64, gst::ClockTime)>,
    first_offset: Option<u64>,
    pub frames_in: u64,
    frames_out: u64,
    /// The frame since which the timestamps have differed by more than `MAX_JITTER`.
    drifting_since: Option<u64>,
}

pub fn duration(frames: u64, rate: u32) -> gst::ClockTime {
    gst::ClockTime::SECOND.mul_div_round(frames, rate.into()).unwrap_or(gst::ClockTime::MAX)
}

impl Timeline {
    pub fn new(rate: u32) -> Self {
        Self { rate, anchor: None, first_offset: None, frames_in: 0, frames_out: 0, drifting_since: None }
    }

    pub fn time_of(&self, frame: u64) -> Option<gst::ClockTime> {
        let (anchor, time) = self.anchor?;
        let distance = duration(frame.abs_diff(anchor), self.rate);
        if frame >= anchor { time.checked_add(distance) } else { time.checked_sub(distance) }
    }

    pub fn jumps_at(&mut self, input: &gst::BufferRef) -> bool {
        let times = input.pts().zip(self.time_of(self.frames_in));
        let Some(error) = times.map(|(actual, expected)| actual.absdiff(expected)) else { return false };
        self.drifting_since = (error > MAX_JITTER).then(|| self.drifting_since.unwrap_or(self.frames_in));
        error > MIN_JUMP
            || self
                .drifting_since
                .is_some_and(|since| duration(self.frames_in - since, self.rate) >= DISCONT_WAIT)
    }

    pub fn anchor_to(&mut self, input: &gst::BufferRef) {
        if self.anchor.is_none() {
            self.anchor = input.pts().map(|pts| (self.frames_in, pts));
        }
        if self.frames_in == 0 {
            self.first_offset =
                Some(input.offset()).filter(|&offset| offset != gst::ffi::GST_BUFFER_OFFSET_NONE);
        }
    }

    /// Stamps the next `frames` of output, and returns their indices.
    pub fn stamp(&mut self, output: &mut gst::BufferRef, frames: u64) -> Range<u64> {
        let start = self.frames_out;
        let end = start + frames;
        self.frames_out = end;
        output.set_pts(self.time_of(start));
        let exact = self.time_of(end).zip(self.time_of(start)).map(|(end, start)| end - start);
        output.set_duration(exact.unwrap_or(duration(frames, self.rate)));
        if let Some(first) = self.first_offset {
            output.set_offset(first.saturating_add(start));
            output.set_offset_end(first.saturating_add(end));
        }
        start..end
    }
}
