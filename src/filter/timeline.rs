//! Timestamps and offsets from an anchor and a frame count, so that rounding never adds up.

use std::ops::Range;

use gst::prelude::*;

/// Input timestamps may stray this far from the frame count, and for this long further still. GStreamer's sinks allow the same.
const JITTER: gst::ClockTime = gst::ClockTime::from_mseconds(40);
const TIMEOUT: gst::ClockTime = gst::ClockTime::SECOND;
/// No element wanders this far, so it is a jump at once.
const LEAP: gst::ClockTime = gst::ClockTime::from_mseconds(200);

pub struct Timeline {
    rate: u32,
    /// A frame's index and its time, from the first buffer that had one.
    anchor: Option<(u64, gst::ClockTime)>,
    first_offset: Option<u64>,
    pub frames_in: u64,
    frames_out: u64,
    /// The frame since which the timestamps have been beyond the jitter.
    astray_since: Option<u64>,
}

pub fn duration(frames: u64, rate: u32) -> gst::ClockTime {
    gst::ClockTime::SECOND.mul_div_round(frames, rate.into()).unwrap_or(gst::ClockTime::MAX)
}

impl Timeline {
    pub fn new(rate: u32) -> Self {
        Self { rate, anchor: None, first_offset: None, frames_in: 0, frames_out: 0, astray_since: None }
    }

    pub fn time_of(&self, frame: u64) -> Option<gst::ClockTime> {
        let (anchor, time) = self.anchor?;
        let distance = duration(frame.abs_diff(anchor), self.rate);
        if frame >= anchor { time.checked_add(distance) } else { time.checked_sub(distance) }
    }

    pub fn jumps_at(&mut self, input: &gst::BufferRef) -> bool {
        let times = input.pts().zip(self.time_of(self.frames_in));
        let Some(error) = times.map(|(actual, expected)| actual.absdiff(expected)) else { return false };
        self.astray_since = (error > JITTER).then(|| self.astray_since.unwrap_or(self.frames_in));
        error > LEAP
            || self.astray_since.is_some_and(|since| duration(self.frames_in - since, self.rate) >= TIMEOUT)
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
        let (start, end) = (self.frames_out, self.frames_out + frames);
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
