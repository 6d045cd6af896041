//! Puts each decoded frame at its right place. An encoder's delay and padding are cut off, and where a video's
//! sound starts late or has a hole, silence keeps the rest beside its picture.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use gst::prelude::*;
use gst::{ClockTime, EventView, FormattedSegment, PadProbeReturn};
use gst_audio::AudioInfo;

use crate::gapless::Trim;
use crate::pipeline::{format_at, lock};

/// Containers round their timestamps, Matroska to milliseconds. The shortest lost packet is longer than this.
const TOLERANCE: ClockTime = ClockTime::from_mseconds(5);
const LONGEST_SILENT_BUFFER: u64 = 8192;
/// A longer jump is a broadcast's clock starting anew, or damage.
const LONGEST_HOLE: ClockTime = ClockTime::from_seconds(6 * 3600);

#[derive(Default)]
struct Timeline {
    trim: Option<Trim>,
    segment: Option<FormattedSegment<ClockTime>>,
    rate: u32,
    /// Frames so far, with the silence that was put in.
    taken: u64,
    /// Those of them that were not trimmed.
    given: u64,
}

/// `pad` carries interleaved floats. `is_video` is settled before the first event.
pub(crate) fn keep_at(pad: &gst::Pad, trim: Option<Trim>, is_video: Arc<AtomicBool>) {
    let timeline = Mutex::new(Timeline { trim, ..Timeline::default() });
    pad.add_probe(gst::PadProbeType::DATA_DOWNSTREAM, move |pad, info| {
        let (mut timeline, is_video) = (lock(&timeline), is_video.load(Relaxed));
        if !is_video && timeline.trim.is_none() {
            return PadProbeReturn::Ok;
        }
        if let Some(event) = info.event_mut() {
            match event.view() {
                EventView::Gap(_) => return PadProbeReturn::Handled,
                EventView::Segment(segment) => {
                    timeline.segment = segment.segment().downcast_ref().cloned();
                    if timeline.given > 0 {
                        return PadProbeReturn::Handled;
                    }
                    *event = gst::event::Segment::new(&FormattedSegment::<ClockTime>::new());
                }
                _ => {}
            }
        } else if let Some(((buffer, format), peer)) = info.take_buffer().zip(format_at(pad)).zip(pad.peer())
        {
            info.flow_res = timeline.place(&buffer, &format, is_video, &peer);
            return PadProbeReturn::Handled;
        }
        PadProbeReturn::Ok
    });
}

type Flow = Result<gst::FlowSuccess, gst::FlowError>;

impl Timeline {
    fn place(
        &mut self,
        buffer: &gst::Buffer,
        format: &AudioInfo,
        follows_time: bool,
        peer: &gst::Pad,
    ) -> Flow {
        let rescale = |frames: u64| frames * u64::from(format.rate()) / u64::from(self.rate.max(1));
        (self.taken, self.given, self.rate) = (rescale(self.taken), rescale(self.given), format.rate());

        let time = self.segment.as_ref().and_then(|segment| segment.to_running_time(buffer.pts()));
        let due = time.filter(|_| follows_time).map_or(self.taken, |time| self.frames(time));
        let is_off = (self.frames(TOLERANCE)..self.frames(LONGEST_HOLE)).contains(&due.abs_diff(self.taken));
        while is_off && self.taken < due {
            let frames = (due - self.taken).min(LONGEST_SILENT_BUFFER);
            let silence = gst::Buffer::from_mut_slice(vec![0; frames as usize * format.bpf() as usize]);
            self.pass(&silence, 0, format, peer)?;
        }
        // An overlap of under a second is sound that came twice. More is a clock that was set back.
        let overlap =
            Some(self.taken.saturating_sub(due)).filter(|&frames| is_off && frames < u64::from(self.rate));
        self.pass(buffer, overlap.unwrap_or(0), format, peer)
    }

    /// Passes on what the trim leaves of `buffer`, without its first `skipped` frames.
    fn pass(&mut self, buffer: &gst::Buffer, skipped: u64, format: &AudioInfo, peer: &gst::Pad) -> Flow {
        let frame_size = u64::from(format.bpf());
        let first = self.taken;
        self.taken += (buffer.size() as u64 / frame_size).saturating_sub(skipped);
        let kept = self.trim.as_ref().map_or([0..u64::MAX, 0..0], |trim| trim.kept(self.rate));
        for Range { start, end } in kept {
            let (start, end) = (start.max(first), end.min(self.taken));
            if start < end {
                let byte = |frame| ((frame - first + skipped) * frame_size) as usize;
                let part = buffer.copy_region(gst::BufferCopyFlags::MEMORY, byte(start)..byte(end));
                let (mut part, time) = (part.map_err(|_| gst::FlowError::Error)?, self.time_given());
                self.given += end - start;
                part.make_mut().set_pts(time);
                part.make_mut().set_duration(self.time_given().opt_saturating_sub(time));
                peer.chain(part)?;
            }
        }
        Ok(gst::FlowSuccess::Ok)
    }

    fn frames(&self, time: ClockTime) -> u64 {
        time.nseconds().mul_div_round(self.rate.into(), *ClockTime::SECOND).unwrap_or(0)
    }

    fn time_given(&self) -> Option<ClockTime> {
        ClockTime::SECOND.mul_div_round(self.given, self.rate.into())
    }
}
