//! The LAME extension of the Xing header, which fills an MP3's first frame.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use gst::PadProbeReturn;
use gst::prelude::*;

use super::{Gapless, Patch, Trim};
use crate::pipeline::lock;
use crate::truncation::Header;

const ENCODER_DELAY: u64 = 576;
/// Every decoder's filter bank adds this, and the header does not count it.
const DECODER_DELAY: u64 = 529;
/// The sizes of the fields that a Xing header's flags announce: frames, bytes, seek table and quality.
const XING_FIELDS: [u64; 4] = [4, 4, 100, 4];

/// The four bytes that start a frame of layer III.
#[derive(Clone, Copy)]
struct FrameHeader([u8; 4]);

impl FrameHeader {
    fn is_mpeg1(self) -> bool {
        self.0[1] >> 3 & 3 == 3
    }

    fn rate(self) -> Option<u64> {
        let divisor = [Some(4), None, Some(2), Some(1)][usize::from(self.0[1] >> 3 & 3)]?;
        Some([44_100, 48_000, 32_000].get(usize::from(self.0[2] >> 2 & 3))? / divisor)
    }

    fn samples(self) -> u64 {
        if self.is_mpeg1() { 1152 } else { 576 }
    }

    /// The same header for a frame that has room for the extension, and that frame's size.
    fn enlarged(self) -> Option<(Self, usize)> {
        let [sync, version, rates, mode] = self.0;
        // The ninth bit rate, without a padding byte.
        let bits_per_second = if self.is_mpeg1() { 128_000 } else { 80_000 };
        let size = self.samples() / 8 * bits_per_second / self.rate()?;
        Some((Self([sync, version, 9 << 4 | rates & 0x0c, mode]), size as usize))
    }
}

pub(super) fn read(header: &Header) -> Option<Gapless> {
    let (frame, xing) = (FrameHeader(header.bytes(0)?), header.xing()?);
    let flags = u32::from_be_bytes(header.bytes(xing + 4)?);
    let fields = XING_FIELDS.iter().enumerate().filter(|(bit, _)| flags >> bit & 1 == 1);
    let at = xing + 8 + fields.map(|(_, size)| size).sum::<u64>();
    header.bytes(at).filter(|name| matches!(name, b"LAME" | b"Lavc" | b"Lavf" | b"L3.9"))?;

    let [high, middle, low] = header.bytes(at + 21)?;
    let counts = u64::from(u32::from_be_bytes([0, high, middle, low]));
    let (delay, padding) = (counts >> 12, counts & 0xfff);
    let end = u64::from(u32::from_be_bytes(header.bytes(xing + 8)?)) * frame.samples();
    let is_counted = flags & 1 == 1 && end > delay + padding;
    let padding =
        if is_counted { end - padding.saturating_sub(DECODER_DELAY)..end } else { u64::MAX..u64::MAX };
    Some(Gapless {
        trim: Trim { ticks_per_second: frame.rate()?, delay: delay + DECODER_DELAY, padding },
        disguise: vec![Patch { at: header.start + at, bytes: vec![0; 24] }],
    })
}

#[derive(Default)]
struct Written {
    frames: u64,
    bytes: u64,
}

/// Extends the headers that leave `xingmux` through `pad`: a blank one first, and the true one after the last frame.
/// `samples` counts what the encoder has taken.
pub(crate) fn write_at(pad: &gst::Pad, samples: Arc<AtomicU64>) {
    let written = Mutex::new(Written::default());
    pad.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
        let Some(buffer) = info.buffer_mut() else { return PadProbeReturn::Ok };
        let mut written = lock(&written);
        match buffer.map_readable().ok().and_then(|frame| extended(&frame, &written, samples.load(Relaxed))) {
            Some(frame) => *buffer = gst::Buffer::from_mut_slice(frame),
            None => {
                *written = Written { frames: written.frames + 1, bytes: written.bytes + buffer.size() as u64 }
            }
        }
        PadProbeReturn::Ok
    });
}

/// `None` for a frame of sound.
fn extended(frame: &[u8], written: &Written, samples: u64) -> Option<Vec<u8>> {
    let is_xing =
        |&at: &usize| frame.get(at..at + 4) == Some(b"Xing") && frame[4..at].iter().all(|&byte| byte == 0);
    let xing = [13, 21, 36].into_iter().find(is_xing)?;
    let (header, size) = FrameHeader(*frame.first_chunk()?).enlarged()?;
    let has_table = frame.get(xing + 7)? & 7 == 7;
    let even_table = Vec::from_iter((0..100_u32).map(|percent| (percent * 256 / 100) as u8));
    let table = frame.get(xing + 16..xing + 116).filter(|_| has_table).unwrap_or(&even_table);
    let padding = (written.frames * header.samples()).saturating_sub(ENCODER_DELAY + samples).min(0xfff);
    let bytes = ((written.bytes + size as u64) as u32).to_be_bytes();

    let parts: [&[u8]; 13] = [
        &header.0,
        &frame[4..xing + 4],
        &0b1111_u32.to_be_bytes(),
        &(written.frames as u32).to_be_bytes(),
        &bytes,
        table,
        &[0; 4],
        b"LAME3.100",
        // The encoder's settings and ReplayGain, all unknown.
        &[0; 12],
        &(ENCODER_DELAY << 12 | padding).to_be_bytes()[5..],
        &[0; 4],
        &bytes,
        &[0; 2],
    ];
    let mut frame = parts.concat();
    frame.extend(crc16(&frame).to_be_bytes());
    frame.resize(size, 0);
    Some(frame)
}

/// The variant that LAME uses, CRC-16/ARC.
fn crc16(bytes: &[u8]) -> u16 {
    let shift = |crc: u16, _| crc >> 1 ^ if crc & 1 == 1 { 0xa001 } else { 0 };
    bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift))
}
