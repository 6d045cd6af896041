//! Reads bytes at any offset of a file, after the ID3 tags that may precede any format.

use std::fs::File;
use std::os::unix::fs::FileExt;

/// Returns whether `length` is one of the values that programs write for an unknown length, as in a pipe.
pub(crate) fn is_placeholder_length(length: u64) -> bool {
    matches!(length, 0x7f00_0000..=0x7f00_1000 | 0x7fff_0000..=0x8000_1000 | 0xffff_0000..)
}

/// Some writers count a header or a padding byte wrongly in a WAV or AIFF file's overall length.
pub(super) const MAX_MISCOUNT_BYTES: u64 = 16;
const MAX_ID3_TAGS: usize = 16;
const MAX_PADDING_BYTES: u64 = 4096;

pub struct RawFile<'a> {
    file: &'a File,
    /// The length of any ID3 tags at the start. All other offsets and lengths count from their end.
    pub(super) id3_bytes: u64,
    pub(super) length: u64,
}

impl<'a> RawFile<'a> {
    pub fn new(file: &'a File) -> std::io::Result<Self> {
        let mut raw = Self { file, id3_bytes: 0, length: 0 };
        for _ in 0..MAX_ID3_TAGS {
            let Some([b'I', b'D', b'3', _, _, _, size @ ..]) = raw.bytes::<10>(0) else { break };
            raw.id3_bytes += 10 + size.iter().fold(0, |sum, &byte| sum << 7 | u64::from(byte));
        }
        // Some taggers leave padding, which the tag does not count, before an MP3 file's first frame.
        let padding = (0..MAX_PADDING_BYTES)
            .take_while(|&offset| raw.id3_bytes > 0 && raw.bytes(offset) == Some([0]))
            .count();
        if raw.bytes(padding as u64) == Some([0xff]) {
            raw.id3_bytes += padding as u64;
        }
        raw.length = file.metadata()?.len().saturating_sub(raw.id3_bytes);
        Ok(raw)
    }

    pub fn is_big_endian_wav(&self) -> bool {
        self.bytes(0) == Some(*b"RIFX")
    }

    /// Returns whether a WAV file continues past a placeholder or overflowed length, at which FFmpeg would stop.
    pub fn is_wav_of_unknown_length(&self) -> bool {
        let Some([b'R', b'I', b'F', b'F', a, b, c, d, b'W', b'A', b'V', b'E']) = self.bytes(0) else {
            return false;
        };
        let declared = u64::from(u32::from_le_bytes([a, b, c, d])) + 8;
        self.length > declared + MAX_MISCOUNT_BYTES
            && (is_placeholder_length(declared) || self.length > 1 << 32)
    }

    pub(super) fn bytes<const N: usize>(&self, offset: u64) -> Option<[u8; N]> {
        self.read_at(offset, N as u64)?.try_into().ok()
    }

    pub(super) fn read_at(&self, offset: u64, length: u64) -> Option<Vec<u8>> {
        let mut bytes = vec![0; length as usize];
        self.file.read_exact_at(&mut bytes, self.id3_bytes.checked_add(offset)?).ok().map(|()| bytes)
    }

    /// Returns whether `magic` is at this offset, or as much of it as the file has room for.
    pub(super) fn starts_with(&self, offset: u64, magic: &[u8]) -> bool {
        let room = self.length.saturating_sub(offset).min(magic.len() as u64);
        room > 0 && self.read_at(offset, room).is_some_and(|found| magic.starts_with(&found))
    }
}
