//! A lossy encoder puts a delay before the sound and pads its end, and the file's header says by how much.
//!
//! GStreamer 1.22 ignores these counts for MP3, rounds them for MP4 and Ogg, and writes none for MP3 or AAC.
//! So they are read and written here. They are hidden from GStreamer, so that no version of it cuts a second time.

pub(crate) mod mp3;
pub(crate) mod mp4;

use std::ops::Range;

use gst::prelude::*;

use crate::truncation::Header;

/// What to cut from the decoder's output, in ticks.
#[derive(Clone)]
pub(crate) struct Trim {
    ticks_per_second: u64,
    delay: u64,
    /// Sound may follow it, where files were joined end to end.
    padding: Range<u64>,
}

impl Trim {
    /// The frames that stay.
    pub fn kept(&self, rate: u32) -> [Range<u64>; 2] {
        let frame = |ticks: u64| {
            let frame = ticks.mul_div_round(rate.into(), self.ticks_per_second);
            frame.filter(|_| ticks != u64::MAX).unwrap_or(u64::MAX)
        };
        [frame(self.delay)..frame(self.padding.start), frame(self.padding.end)..u64::MAX]
    }
}

/// Bytes that replace those at a place in a file.
struct Patch {
    at: u64,
    bytes: Vec<u8>,
}

pub(crate) struct Gapless {
    pub trim: Trim,
    disguise: Vec<Patch>,
}

impl Gapless {
    pub fn of(header: &Header) -> Option<Self> {
        match header.bytes::<8>(0)? {
            [_, _, _, _, b'f', b't', b'y', b'p'] if header.start == 0 => mp4::read(header),
            [0xff, 0xe0..=0xff, ..] => mp3::read(header),
            [b'O', b'g', b'g', b'S', ..] => vorbis(header),
            _ => None,
        }
    }

    /// Changes what GStreamer reads through `pad`, but not the file.
    pub fn hide_from(&self, pad: &gst::Pad) {
        let patches = self.disguise.iter().flat_map(|patch| (patch.at..).zip(patch.bytes.iter().copied()));
        let patches = Vec::from_iter(patches);
        pad.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
            if let Some(buffer) = info.buffer_mut() {
                let (start, size) = (buffer.offset(), buffer.size() as u64);
                for &(at, byte) in patches.iter().filter(|(at, _)| *at >= start && at - start < size) {
                    // The place is inside the buffer.
                    let _ = buffer.make_mut().copy_from_slice((at - start) as usize, &[byte]);
                }
            }
            gst::PadProbeReturn::Ok
        });
    }
}

/// GStreamer cuts Vorbis by time, which can leave one frame more than the last page counts.
fn vorbis(header: &Header) -> Option<Gapless> {
    let (first, last) = (header.bytes::<44>(0)?, header.last_ogg_page()?);
    let is_one_vorbis_stream = first[28..35] == *b"\x01vorbis" && first.get(14..18) == last.get(14..18);
    let rate = u32::from_le_bytes(*first.last_chunk()?);
    let frames = u64::from_le_bytes(*last.get(6..)?.first_chunk()?);
    let trim = Trim { ticks_per_second: rate.into(), delay: 0, padding: frames..frames.checked_add(1)? };
    (is_one_vorbis_stream && rate > 0).then_some(Gapless { trim, disguise: Vec::new() })
}
