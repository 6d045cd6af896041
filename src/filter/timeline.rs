//! Timestamps and offsets from an anchor and a frame count, so that rounding never adds up.

use gst::prelude::*;

/// Input timestamps may stray this far from the frame count before they count as a jump.
const JITTER: gst::ClockTime = gst::ClockTime::from_mseconds(20);

pub struct Timeline {
    rate: u32,
    /// A frame's index and its time, from the first buffer that had one.
    anchor: Option<(u64, gst::ClockTime)>,
    first_offset: Option<u64>,
    pub frames_in: u64,
    frames_out: u64,
}

pub fn duration(frames: u64, rate: u32) -> gst::ClockTime {
    gst::ClockTime::SECOND.mul_div_round(frames, rate.into()).unwrap_or(gst::ClockTime::MAX)
}

impl Timeline {
    pub fn new(rate: u32) -> Self {
        Self { rate, anchor: None, first_offset: None, frames_in: 0, frames_out: 0 }
    }

    pub fn time_of(&self, frame: u64) -> Option<gst::ClockTime> {
        let (anchor, time) = self.anchor?;
        let distance = duration(frame.abs_diff(anchor), self.rate);
        if frame >= anchor { time.checked_add(distance) } else { time.checked_sub(distance) }
    }

    pub fn jumps_at(&self, input: &gst::BufferRef) -> bool {
        let times = input.pts().zip(self.time_of(self.frames_in));
        times.is_some_and(|(actual, expected)| actual.absdiff(expected) > JITTER)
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

    /// Stamps the next `frames` of output.
    pub fn stamp(&mut self, output: &mut gst::BufferRef, frames: u64) {
        let (start, end) = (self.frames_out, self.frames_out + frames);
        self.frames_out = end;
        output.set_pts(self.time_of(start));
        let exact = self.time_of(end).zip(self.time_of(start)).map(|(end, start)| end - start);
        output.set_duration(exact.unwrap_or(duration(frames, self.rate)));
        if let Some(first) = self.first_offset {
            output.set_offset(first.saturating_add(start));
            output.set_offset_end(first.saturating_add(end));
        }
    }
}
