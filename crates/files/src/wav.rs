//! Reads and writes the header of the WAV streams that pass through pipes.
//!
//! It also converts big-endian files, which FFmpeg refuses or misreads.

use std::io::{BufReader, Read, Write};

use anyhow::{Result, ensure};
use stereofield_dsp::Layout;

const TAG_PCM: u16 = 1;
const TAG_FLOAT: u16 = 3;
const TAG_EXTENSIBLE: u16 = 0xfffe;
const MAX_HEADER_BYTES: u64 = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PcmFormat {
    pub rate: u32,
    pub layout: Layout,
    pub bits: u16,
    pub is_float: bool,
}

/// Returns the channel mask of WAV and FLAC. A `Layout`'s mask has an extra bit before the sides, for a second LFE.
pub(crate) fn channel_mask(layout: Layout) -> u32 {
    let mask = layout.mask;
    (mask & 0x1ff | (mask & !0x3ff) >> 1) as u32
}

fn layout_of(channels: usize, mask: u32) -> Layout {
    let mask = u64::from(mask & 0x3_ffff);
    let layout = Layout { channels, mask: mask & 0x1ff | (mask & !0x1ff) << 1 };
    match channels {
        1 => Layout::standard(1),
        _ if layout.has_positions() => layout,
        2 => Layout::STEREO,
        _ => Layout { channels, mask: 0 },
    }
}

pub struct Header {
    pub format: PcmFormat,
    /// The header as it was read.
    pub(crate) bytes: Vec<u8>,
    is_big_endian: bool,
    is_compressed: bool,
    data_bytes: u32,
}

impl Header {
    /// Reads the header, and leaves `stream` at the first sample.
    pub fn read(stream: impl Read) -> Result<Self> {
        let mut stream = stream.take(MAX_HEADER_BYTES);
        let mut start = [0; 12];
        stream.read_exact(&mut start)?;
        let is_big_endian = start.starts_with(b"RIFX");
        let number = |bytes: &[u8]| {
            let append = |sum: u32, &byte: &u8| sum << 8 | u32::from(byte);
            if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
        };
        let mut bytes = start.to_vec();
        let mut fields: Vec<u8> = Vec::new();
        let data_bytes = loop {
            let mut head = [0; 8];
            stream.read_exact(&mut head)?;
            bytes.extend(head);
            let size = number(&head[4..]);
            if head.starts_with(b"data") {
                break size;
            }
            let body = bytes.len();
            stream.by_ref().take(u64::from(size).next_multiple_of(2)).read_to_end(&mut bytes)?;
            if head.starts_with(b"fmt ") {
                fields.extend(&bytes[body..]);
            }
        };
        ensure!(fields.len() >= 16, "its WAV header gives no format");
        fields.resize(40, 0);
        let field = |at: usize, size: usize| number(&fields[at..at + size]);
        let (tag, mask) = match field(0, 2) as u16 {
            // Writers of big-endian files disagree on which half of the subformat holds the tag.
            TAG_EXTENSIBLE => ((field(24, 2) | field(26, 2)) as u16, field(20, 4)),
            tag => (tag, 0),
        };
        let is_compressed = ![TAG_PCM, TAG_FLOAT].contains(&tag);
        let channels = field(2, 2) as usize;
        let bits = if is_compressed { 16 } else { field(14, 2) as u16 };
        let format = PcmFormat {
            rate: field(4, 4),
            layout: layout_of(channels, mask),
            bits,
            is_float: tag == TAG_FLOAT,
        };
        // The decoder's own limits are checked later. These keep a new header's numbers in range.
        ensure!((1..=64).contains(&bits) && (1..=512).contains(&channels), "its WAV header is damaged");
        Ok(Self { format, bytes, is_big_endian, is_compressed, data_bytes })
    }
}

/// Copies a big-endian file as a little-endian one. Returns false if it is compressed or not big-endian.
pub fn convert_to_little_endian(input: impl Read, mut output: impl Write) -> Result<bool> {
    let mut input = BufReader::new(input);
    let Header { format, is_big_endian: true, is_compressed: false, data_bytes, .. } =
        Header::read(&mut input)?
    else {
        return Ok(false);
    };
    let format = PcmFormat { bits: format.bits.next_multiple_of(8), ..format };
    let sample_bytes = usize::from(format.bits / 8);
    let mut data = input.take(data_bytes.into());
    let mut block = Vec::new();
    output.write_all(&format.stream_header())?;
    while data.by_ref().take((sample_bytes << 16) as u64).read_to_end(&mut block)? > 0 {
        for sample in block.chunks_exact_mut(sample_bytes) {
            sample.reverse();
        }
        output.write_all(&block)?;
        block.clear();
    }
    Ok(true)
}

impl PcmFormat {
    /// Returns the header of a WAV stream of unknown length.
    pub(crate) fn stream_header(self) -> Vec<u8> {
        const UNKNOWN_LENGTH: &[u8] = &[0xff; 4];
        const SUBFORMAT_GUID_END: &[u8] = b"\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
        let channels = self.layout.channels as u16;
        let frame_bytes = channels * (self.bits / 8);
        let tag = if self.is_float { TAG_FLOAT } else { TAG_PCM };
        let is_plain = channels == 1 || self.layout == Layout::STEREO;
        let mut fields =
            [if is_plain { tag } else { TAG_EXTENSIBLE }, channels].map(u16::to_le_bytes).concat();
        fields.extend([self.rate, self.rate.wrapping_mul(frame_bytes.into())].map(u32::to_le_bytes).concat());
        fields.extend([frame_bytes, self.bits].map(u16::to_le_bytes).concat());
        if !is_plain {
            fields.extend([22, self.bits].map(u16::to_le_bytes).concat());
            fields.extend([channel_mask(self.layout), tag.into()].map(u32::to_le_bytes).concat());
            fields.extend(SUBFORMAT_GUID_END);
        }
        let size = (fields.len() as u32).to_le_bytes();
        [b"RIFF", UNKNOWN_LENGTH, b"WAVEfmt ", &size, &fields, b"data", UNKNOWN_LENGTH].concat()
    }
}
