//! The header of the WAV that flows through pipes: to and from FFmpeg, and on standard input and output.
//!
//! It also serves for big-endian files, which FFmpeg refuses or takes for little-endian ones.

use std::io::{self, BufReader, Read, Write};

use anyhow::{Result, ensure};
use stereofield_dsp::Layout;

const INTEGERS: u16 = 1;
const FLOATS: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;
const MAX_HEADER: u64 = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Format {
    pub rate: u32,
    pub layout: Layout,
    pub bits: u16,
    pub is_float: bool,
}

/// WAV's and FLAC's mask. Ours has a second LFE before the side channels.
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
    pub format: Format,
    is_big_endian: bool,
    is_compressed: bool,
    /// Of the samples, in bytes.
    length: u32,
}

impl Header {
    /// Reads up to the first sample.
    pub fn read(stream: impl Read) -> Result<Self> {
        let (mut stream, mut start, mut fields) = (stream.take(MAX_HEADER), [0; 12], Vec::new());
        stream.read_exact(&mut start)?;
        let is_big_endian = start.starts_with(b"RIFX");
        let number = |bytes: &[u8]| {
            let append = |sum: u32, &byte: &u8| sum << 8 | u32::from(byte);
            if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
        };
        let length = loop {
            let mut head = [0; 8];
            stream.read_exact(&mut head)?;
            let mut chunk = stream.by_ref().take(u64::from(number(&head[4..])).next_multiple_of(2));
            match &head[..4] {
                b"data" => break number(&head[4..]),
                b"fmt " => drop(chunk.by_ref().take(40).read_to_end(&mut fields)?),
                _ => {}
            }
            io::copy(&mut chunk, &mut io::sink())?;
        };
        ensure!(fields.len() >= 16, "its WAV header gives no format");
        fields.resize(40, 0);
        let field = |at: usize, size: usize| number(&fields[at..at + size]);
        let (tag, mask) = match field(0, 2) as u16 {
            // Writers of big-endian files disagree on which half holds it.
            EXTENSIBLE => ((field(24, 2) | field(26, 2)) as u16, field(20, 4)),
            tag => (tag, 0),
        };
        let (is_compressed, channels) = (![INTEGERS, FLOATS].contains(&tag), field(2, 2) as usize);
        let bits = if is_compressed { 16 } else { field(14, 2) as u16 };
        let format =
            Format { rate: field(4, 4), layout: layout_of(channels, mask), bits, is_float: tag == FLOATS };
        // The decoder's own limits are checked later. These keep a new header's numbers in range.
        ensure!((1..=64).contains(&bits) && (1..=512).contains(&channels), "its WAV header is damaged");
        Ok(Self { format, is_big_endian, is_compressed, length })
    }
}

/// Copies a big-endian file as a little-endian one. Returns false if there is nothing to turn.
pub fn turn_round(input: impl Read, mut output: impl Write) -> Result<bool> {
    let mut input = BufReader::new(input);
    let Header { format, is_big_endian: true, is_compressed: false, length } = Header::read(&mut input)?
    else {
        return Ok(false);
    };
    let format = Format { bits: format.bits.next_multiple_of(8), ..format };
    let (size, mut samples, mut block) =
        (usize::from(format.bits / 8), input.take(length.into()), Vec::new());
    output.write_all(&format.header())?;
    while samples.by_ref().take((size << 16) as u64).read_to_end(&mut block)? > 0 {
        block.chunks_exact_mut(size).for_each(<[u8]>::reverse);
        output.write_all(&std::mem::take(&mut block))?;
    }
    Ok(true)
}

impl Format {
    pub(crate) fn in_floats(self) -> Self {
        Self { bits: 32, is_float: true, ..self }
    }

    /// For a stream of unknown length.
    pub(crate) fn header(self) -> Vec<u8> {
        const UNKNOWN_LENGTH: &[u8] = &[0xff; 4];
        let (channels, tag) = (self.layout.channels as u16, if self.is_float { FLOATS } else { INTEGERS });
        let (is_plain, frame) = (channels == 1 || self.layout == Layout::STEREO, channels * (self.bits / 8));
        let mut fields = [if is_plain { tag } else { EXTENSIBLE }, channels].map(u16::to_le_bytes).concat();
        fields.extend([self.rate, self.rate.wrapping_mul(frame.into())].map(u32::to_le_bytes).concat());
        fields.extend([frame, self.bits].map(u16::to_le_bytes).concat());
        if !is_plain {
            fields.extend([22, self.bits].map(u16::to_le_bytes).concat());
            fields.extend([channel_mask(self.layout), tag.into()].map(u32::to_le_bytes).concat());
            fields.extend(b"\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71");
        }
        let size = (fields.len() as u32).to_le_bytes();
        [b"RIFF", UNKNOWN_LENGTH, b"WAVEfmt ", &size, &fields, b"data", UNKNOWN_LENGTH].concat()
    }
}
