//! The parts of a WAV header that GStreamer does not write.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use gst_audio::AudioInfo;
use gststereofield::layout_of;

const EXTENSIBLE: u16 = 0xfffe;

fn channel_mask(format: &AudioInfo) -> u32 {
    let mask = layout_of(format).mask;
    // GStreamer has a second LFE before the side channels, and WAV has not.
    (mask & 0x1ff | mask >> 1 & 0x600) as u32
}

/// `wavenc` 1.22 leaves the mask empty for most layouts, so players would have to guess the loudspeakers.
pub(crate) fn write_channel_mask(file: &File, format: &AudioInfo) -> io::Result<()> {
    let mut start = [0; 22];
    file.read_exact_at(&mut start, 0)?;
    if start[12..16] == *b"fmt " && start[20..] == EXTENSIBLE.to_le_bytes() {
        file.write_all_at(&channel_mask(format).to_le_bytes(), 40)?;
    }
    Ok(())
}

/// For a stream of unknown length.
pub(crate) fn header(format: &AudioInfo) -> Vec<u8> {
    const UNKNOWN_LENGTH: &[u8] = &[0xff; 4];
    let short = |number: u32| (number as u16).to_le_bytes();
    let (tag, bits) = (if format.is_float() { 3_u16 } else { 1 }, short(format.width()));
    let is_plain = format.channels() <= 2;
    let mut fields = [
        &if is_plain { tag } else { EXTENSIBLE }.to_le_bytes()[..],
        &short(format.channels()),
        &format.rate().to_le_bytes(),
        &(format.rate() * format.bpf()).to_le_bytes(),
        &short(format.bpf()),
        &bits,
    ]
    .concat();
    if !is_plain {
        let guid = b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
        fields.extend(
            [&short(22)[..], &bits, &channel_mask(format).to_le_bytes(), &tag.to_le_bytes(), guid].concat(),
        );
    }
    let size = (fields.len() as u32).to_le_bytes();
    [b"RIFF", UNKNOWN_LENGTH, b"WAVEfmt ", &size, &fields, b"data", UNKNOWN_LENGTH].concat()
}
