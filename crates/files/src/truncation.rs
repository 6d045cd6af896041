//! Finds files that end before their own headers say. Decoders take such an end for the real one.

use std::fs::File;
use std::os::unix::fs::FileExt;

/// What writers put for a length that they did not know, as when writing to a pipe.
pub(crate) fn is_placeholder(length: u64) -> bool {
    matches!(length, 0x7f00_0000..=0x7f00_1000 | 0x7fff_0000..=0x8000_1000 | 0xffff_0000..)
}

/// Some writers count a header or a padding byte wrongly.
const SLACK: u64 = 16;
const ID3V1_LENGTH: u64 = 128;
const LONGEST_OGG_PAGE: u64 = 27 + 255 + 255 * 255;
const MP4_BOXES: [&[u8; 4]; 11] =
    [b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide", b"moof", b"mfra", b"sidx", b"styp", b"uuid"];
const MOST_ID3_TAGS: usize = 16;
const MOST_MP4_BOXES: usize = 100_000;

pub struct Header<'a> {
    file: &'a File,
    length: u64,
    /// Past any ID3 tags.
    start: u64,
}

impl<'a> Header<'a> {
    pub fn of(file: &'a File) -> std::io::Result<Self> {
        let mut header = Self { file, length: file.metadata()?.len(), start: 0 };
        for _ in 0..MOST_ID3_TAGS {
            let Some([b'I', b'D', b'3', _, _, _, size @ ..]) = header.bytes::<10>(0) else { break };
            header.start += 10 + size.iter().fold(0, |sum, &byte| sum << 7 | u64::from(byte));
        }
        Ok(header)
    }

    fn bytes<const N: usize>(&self, at: u64) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.file.read_exact_at(&mut bytes, self.start.checked_add(at)?).ok().map(|()| bytes)
    }

    /// Whether bytes are missing. Formats that count samples instead are checked once they have been decoded.
    pub fn is_cut_short(&self) -> bool {
        let known = |length: u32| Some(u64::from(length) + 8).filter(|&length| !is_placeholder(length));
        let declared = match self.bytes::<8>(0) {
            Some([b'R', b'I', b'F', b'F', length @ ..]) => known(u32::from_le_bytes(length)),
            Some([b'r', b'i', b'f', b'f', ..]) => {
                self.bytes(16).map(u64::from_le_bytes).filter(|&length| length < i64::MAX as u64)
            }
            Some([b'R', b'F', b'6', b'4', ..]) => {
                self.bytes(20).map(u64::from_le_bytes).filter(|&length| length < u64::MAX)
            }
            Some([b'F', b'O', b'R', b'M', length @ ..] | [b'R', b'I', b'F', b'X', length @ ..]) => {
                known(u32::from_be_bytes(length))
            }
            Some([_, _, _, _, b'f', b't', b'y', b'p']) => self.mp4_length(),
            Some([0x1a, 0x45, 0xdf, 0xa3, ..]) => self.matroska_length(),
            Some([0xff, 0xe0..=0xff, ..]) => self.mp3_length(),
            Some([b'O', b'g', b'g', b'S', ..]) => return self.ends_inside_an_ogg_page(),
            _ => None,
        };
        declared.is_some_and(|declared| declared > self.length.saturating_sub(self.start) + SLACK)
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
        self.length > declared + SLACK && (is_placeholder(declared) || self.length > 1 << 32)
    }

    /// Empty if it cannot be read, which the decoder then reports.
    fn tail(&self, length: u64) -> Vec<u8> {
        let mut tail = vec![0; self.length.min(length) as usize];
        let from = self.length - tail.len() as u64;
        self.file.read_exact_at(&mut tail, from).map(|()| tail).unwrap_or_default()
    }

    fn mp4_length(&self) -> Option<u64> {
        let mut end: u64 = 0;
        for _ in 0..MOST_MP4_BOXES {
            let Some([a, b, c, d, name @ ..]) = self.bytes::<8>(end) else { return Some(end) };
            let size = match u32::from_be_bytes([a, b, c, d]) {
                1 => u64::from_be_bytes(self.bytes(end + 8)?),
                size => size.into(),
            };
            // A box may run to the end of the file, and something else may follow the last.
            let is_box = size >= 8 && MP4_BOXES.contains(&&name);
            end = end.checked_add(size).filter(|_| is_box)?;
        }
        None
    }

    /// The end of the segment, which is the second element.
    fn matroska_length(&self) -> Option<u64> {
        let end_of_element = |at: u64| {
            let bytes = u64::from_be_bytes(self.bytes(at + 4)?);
            let width = Some(bytes.leading_zeros() + 1).filter(|&width| width <= 8)?;
            let unknown = (1 << (7 * width)) - 1;
            let size = Some(bytes >> (64 - 8 * width) & unknown).filter(|&size| size != unknown)?;
            Some(at + 4 + u64::from(width) + size)
        };
        end_of_element(end_of_element(0)?)
    }

    /// The place of an MP3's Xing header, which follows 9, 17 or 32 bytes of side information.
    fn xing(&self) -> Option<u64> {
        let is_xing = |&at: &u64| self.bytes(at).is_some_and(|name| matches!(&name, b"Xing" | b"Info"));
        [13, 21, 36].into_iter().find(is_xing)
    }

    /// The start of an Ogg file's last page, and all that follows.
    fn last_ogg_page(&self) -> Option<Vec<u8>> {
        let mut tail = self.tail(LONGEST_OGG_PAGE);
        let last = tail.windows(5).rposition(|magic| magic == b"OggS\0")?;
        Some(tail.split_off(last))
    }

    fn mp3_length(&self) -> Option<u64> {
        let at = self.xing()?;
        let flags = u64::from(u32::from_be_bytes(self.bytes(at + 4)?));
        let length = u64::from(u32::from_be_bytes(self.bytes(at + 8 + 4 * (flags & 1))?));
        // Some encoders count the tags too.
        let is_whole_file = length.abs_diff(self.length) <= ID3V1_LENGTH;
        (flags & 2 != 0 && !is_whole_file).then_some(length)
    }

    fn ends_inside_an_ogg_page(&self) -> bool {
        let overruns = |page: &[u8]| {
            let sizes = page.get(26).and_then(|&count| page.get(27..27 + usize::from(count)));
            sizes.is_none_or(|sizes| {
                27 + sizes.iter().map(|&size| usize::from(size) + 1).sum::<usize>() > page.len()
            })
        };
        self.last_ogg_page().is_some_and(|page| overruns(&page))
    }
}
