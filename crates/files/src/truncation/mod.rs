//! Finds files that end before their own headers say. Decoders take such an end for the real one.
//!
//! Each check follows the format's structure to the end of the file. One that loses the structure on the way finds no
//! cut, and leaves the damage to the decoder.

mod containers;
mod frames;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::os::unix::fs::FileExt;

/// What writers put for a length that they did not know, as when writing to a pipe.
pub(crate) fn is_placeholder(length: u64) -> bool {
    matches!(length, 0x7f00_0000..=0x7f00_1000 | 0x7fff_0000..=0x8000_1000 | 0xffff_0000..)
}

/// Some writers count a header or a padding byte wrongly in a WAV or AIFF file's overall length.
const MAX_MISCOUNT: u64 = 16;
const MAX_ID3_TAGS: usize = 16;
const MAX_PADDING: u64 = 4096;

pub struct Header<'a> {
    file: &'a File,
    /// The length of any ID3 tags at the start. All other offsets and lengths count from their end.
    start: u64,
    length: u64,
}

impl<'a> Header<'a> {
    pub fn of(file: &'a File) -> std::io::Result<Self> {
        let mut header = Self { file, start: 0, length: 0 };
        for _ in 0..MAX_ID3_TAGS {
            let Some([b'I', b'D', b'3', _, _, _, size @ ..]) = header.bytes::<10>(0) else { break };
            header.start += 10 + size.iter().fold(0, |sum, &byte| sum << 7 | u64::from(byte));
        }
        // Some taggers leave padding, which the tag does not count, before an MP3 file's first frame.
        let padding =
            (0..MAX_PADDING).take_while(|&at| header.start > 0 && header.bytes(at) == Some([0])).count();
        if header.bytes(padding as u64) == Some([0xff]) {
            header.start += padding as u64;
        }
        header.length = file.metadata()?.len().saturating_sub(header.start);
        Ok(header)
    }

    /// Whether bytes are missing. Formats that count samples instead are checked once they have been decoded.
    pub fn is_cut_short(&self) -> bool {
        let Some(magic) = self.bytes::<8>(0) else { return self.start > 0 };
        let is_cut = match (&magic[..4], &magic[4..]) {
            (b"RIFF", _) => self.is_iff_cut(u32::from_le_bytes),
            (b"FORM" | b"RIFX", _) => self.is_iff_cut(u32::from_be_bytes),
            (b"RF64" | b"BW64", _) => self.is_rf64_cut(),
            (b"riff", _) => self.is_wave64_cut(),
            (b"caff", _) => self.is_caf_cut(),
            (b".snd", _) => self.is_au_cut(),
            (b"\x1a\x45\xdf\xa3", _) => self.is_matroska_cut(),
            (b"OggS", _) => self.is_ogg_cut(),
            (b"wvpk", _) => self.is_wavpack_cut(),
            (b"TTA1", _) => self.is_tta_cut(),
            (_, b"ftyp" | b"moov" | b"mdat" | b"wide") => self.is_mp4_cut(),
            ([0xff, 0xe0..=0xff, ..], _) => self.is_mp3_cut(),
            _ => None,
        };
        is_cut.unwrap_or(false)
    }

    pub fn is_big_endian_wav(&self) -> bool {
        self.bytes(0) == Some(*b"RIFX")
    }

    /// Whether a WAV file goes on past a length that was made up, or that has overflowed. FFmpeg would stop there.
    pub fn is_wav_of_unknown_length(&self) -> bool {
        let Some([b'R', b'I', b'F', b'F', a, b, c, d, b'W', b'A', b'V', b'E']) = self.bytes(0) else {
            return false;
        };
        let declared = u64::from(u32::from_le_bytes([a, b, c, d])) + 8;
        self.length > declared + MAX_MISCOUNT && (is_placeholder(declared) || self.length > 1 << 32)
    }

    fn bytes<const N: usize>(&self, at: u64) -> Option<[u8; N]> {
        self.piece(at, N as u64)?.try_into().ok()
    }

    fn piece(&self, at: u64, length: u64) -> Option<Vec<u8>> {
        let mut bytes = vec![0; length as usize];
        self.file.read_exact_at(&mut bytes, self.start.checked_add(at)?).ok().map(|()| bytes)
    }

    /// Whether `magic` stands at this offset, or as much of it as the file has room for.
    fn starts_with(&self, at: u64, magic: &[u8]) -> bool {
        let room = self.length.saturating_sub(at).min(magic.len() as u64);
        room > 0 && self.piece(at, room).is_some_and(|found| magic.starts_with(&found))
    }
}
