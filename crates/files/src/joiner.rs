//! Makes one stream of a file's parts. Encoders drop or choke on all but the first link of a chained Ogg file.

use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use gst::EventType::{Gap, Segment, StreamGroupDone, StreamStart, Tag};
use gst::PadProbeReturn;
use gst::prelude::*;
use gst_audio::AudioInfo;

/// From the first sound on, `filter` keeps its format, passes no new beginning, and stamps by counting frames.
pub(crate) fn join_at(filter: &gst::Element) -> Result<()> {
    let frames_so_far = Mutex::new(0_u64);
    let pad = filter.static_pad("src").context("capsfilter has no source pad")?;
    pad.add_probe(gst::PadProbeType::DATA_DOWNSTREAM, move |pad, info| {
        let mut frames = frames_so_far.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(event) = info.event_mut() {
            match event.type_() {
                Gap | StreamGroupDone => return PadProbeReturn::Handled,
                StreamStart | Segment | Tag if *frames > 0 => return PadProbeReturn::Handled,
                Segment => *event = gst::event::Segment::new(&gst::FormattedSegment::<gst::ClockTime>::new()),
                _ => {}
            }
        } else if let Some((buffer, caps)) = info.buffer_mut().zip(pad.current_caps())
            && let Ok(format) = AudioInfo::from_caps(&caps)
        {
            if *frames == 0 {
                pad.parent_element().inspect(|filter| filter.set_property("caps", caps));
            }
            let time = |frames| gst::ClockTime::SECOND.mul_div_round(frames, format.rate().into());
            let (buffer, start) = (buffer.make_mut(), time(*frames));
            *frames += buffer.size() as u64 / u64::from(format.bpf());
            buffer.set_pts(start);
            buffer.set_duration(time(*frames).opt_saturating_sub(start));
            buffer.unset_flags(gst::BufferFlags::DISCONT);
        }
        PadProbeReturn::Ok
    });
    Ok(())
}
