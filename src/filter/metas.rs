//! Delays each buffer's metas until the sound that they describe is output.

use std::collections::VecDeque;
use std::ops::Range;

use super::timeline::duration;

/// Empty buffers that carry the metas, each with the index of its first frame.
#[derive(Default)]
pub struct Metas(VecDeque<(u64, gst::Buffer)>);

/// Copies the metas that say nothing about format or sample positions.
fn copy(from: &gst::BufferRef, to: &mut gst::BufferRef) {
    for meta in from.iter_meta::<gst::Meta>().filter(|meta| meta.tags_contain_only(&["audio"])) {
        // A meta that cannot be copied is dropped, as the base class does.
        let _ = meta.transform(to, &gst::meta::MetaTransformCopy::new(..));
    }
}

impl Metas {
    pub fn keep(&mut self, input: &gst::BufferRef, first_frame: u64) {
        if input.iter_meta::<gst::Meta>().next().is_some() {
            let mut carrier = gst::Buffer::new();
            copy(input, carrier.make_mut());
            self.0.push_back((first_frame, carrier));
        }
    }

    /// Gives `output` the metas of the buffers that began within its `frames`.
    pub fn attach(&mut self, output: &mut gst::BufferRef, frames: Range<u64>, rate: u32) {
        let due = self.0.iter().take_while(|(first, _)| *first < frames.end).count();
        for (first, mut carrier) in self.0.drain(..due) {
            // A reference timestamp is that of a buffer's first frame, and the output begins earlier.
            let lead = duration(first.saturating_sub(frames.start), rate);
            while let Some(meta) = carrier.make_mut().meta_mut::<gst::ReferenceTimestampMeta>() {
                let clock = meta.reference().to_owned();
                let time = meta.timestamp().checked_sub(lead);
                let length = meta.duration().and(output.duration());
                if meta.remove().is_err() {
                    break;
                }
                let is_known =
                    output.iter_meta::<gst::ReferenceTimestampMeta>().any(|own| *own.reference() == *clock);
                if let Some(time) = time.filter(|_| !is_known) {
                    gst::ReferenceTimestampMeta::add(output, &clock, time, length);
                }
            }
            copy(&carrier, output);
        }
    }
}
