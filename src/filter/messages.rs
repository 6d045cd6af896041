//! Turns an effect's reports into bus messages.

use gst_base::prelude::*;
use stereofield_dsp::Report;

use super::stream::Stream;
use super::timeline::duration;

/// Takes the effect's report, if one is due.
pub fn take(element: &gst_base::BaseTransform, stream: &mut Stream) -> Option<gst::Message> {
    let pipeline = stream.aligned.processor();
    let name = pipeline.chain().first()?.info().name;
    let latency = pipeline.latency();
    match stream.aligned.report()? {
        Report::Warning(text) => {
            Some(gst::message::Warning::builder(gst::StreamError::Failed, text).src(element).build())
        }
        Report::PanHistograms { before, after, frames } => {
            // The last frame analysed is centred about half the latency behind the input.
            let start = stream.timeline.frames_in.saturating_sub((frames + latency / 2) as u64);
            let timestamp = stream.timeline.time_of(start);
            let segment = element.segment().downcast::<gst::ClockTime>().unwrap_or_default();
            let array = |shares: &[f32]| gst::Array::new(shares.iter().map(|&share| f64::from(share)));
            let structure = gst::Structure::builder(name)
                .field("timestamp", timestamp)
                .field("stream-time", segment.to_stream_time(timestamp))
                .field("running-time", segment.to_running_time(timestamp))
                .field("duration", duration(frames as u64, stream.input.rate()))
                .field("before", array(before))
                .field("after", array(after));
            Some(gst::message::Element::builder(structure.build()).src(element).build())
        }
        _ => None,
    }
}
