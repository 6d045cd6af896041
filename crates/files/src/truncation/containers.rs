//! Detects truncation in the formats that consist of chunks with stated sizes.

use std::collections::HashSet;

use super::raw_file::{MAX_MISCOUNT_BYTES, RawFile, is_placeholder_length};

const MP4_BOXES: [&[u8; 4]; 17] = [
    b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide", b"moof", b"mfra", b"sidx", b"styp", b"uuid",
    b"meta", b"udta", b"emsg", b"prft", b"pdin", b"ssix",
];
const OGG_FIRST_PAGE: u8 = 2;
const OGG_LAST_PAGE: u8 = 4;

impl RawFile<'_> {
    /// Checks WAV, AIFF and AVI. `parse_size` reads a size in the file's byte order.
    pub(super) fn is_iff_truncated(&self, parse_size: fn([u8; 4]) -> u32) -> Option<bool> {
        let end_of_chunk = |offset: u64| Some(offset + 8 + u64::from(parse_size(self.bytes(offset + 4)?)));
        let mut declared = end_of_chunk(0).filter(|&end| !is_placeholder_length(end))?;
        // An AVI file of over 1 GiB goes on in further RIFF chunks.
        while self.bytes(8) == Some(*b"AVI ") && self.starts_with(declared, b"RIFF") {
            declared = end_of_chunk(declared).unwrap_or(declared + 8);
        }
        let excess = declared.saturating_sub(self.length);
        if !(1..=MAX_MISCOUNT_BYTES).contains(&excess) {
            return Some(excess > 0);
        }
        // A small excess is a writer's miscount only if the last chunk is whole.
        let mut end: u64 = 12;
        while end.next_multiple_of(2) < self.length {
            let Some(next) = end_of_chunk(end.next_multiple_of(2)) else { return Some(true) };
            end = next;
        }
        Some(end > self.length)
    }

    /// Checks RF64, which has the file's size in its first chunk, `ds64`.
    pub(super) fn is_rf64_truncated(&self) -> Option<bool> {
        Some(u64::from_le_bytes(self.bytes(20)?).checked_add(8)? > self.length)
    }

    pub(super) fn is_wave64_truncated(&self) -> Option<bool> {
        let declared = u64::from_le_bytes(self.bytes(16)?);
        Some(declared < i64::MAX as u64 && declared > self.length)
    }

    pub(super) fn is_au_truncated(&self) -> Option<bool> {
        let offset = u64::from(u32::from_be_bytes(self.bytes(4)?));
        let size = u64::from(u32::from_be_bytes(self.bytes(8)?));
        Some(!is_placeholder_length(size) && offset + size > self.length)
    }

    pub(super) fn is_caf_truncated(&self) -> Option<bool> {
        let mut end = 8;
        while end < self.length && !self.has_tag_at(end) {
            // A chunk's name starts with a letter. Anything else is padding, such as libsndfile's after an odd length.
            self.bytes(end).filter(|[first]| first.is_ascii_alphabetic())?;
            let Some(size) = self.bytes(end + 4) else { return Some(true) };
            // The size is -1 if the samples run to the end of the file.
            end += 12 + u64::try_from(i64::from_be_bytes(size)).ok()?;
        }
        self.is_tag_truncated(end)
    }

    /// Checks MP4 and MOV. Each box starts with a 32-bit size and a name, and a size of 1 means that a 64-bit size follows.
    pub(super) fn is_mp4_truncated(&self) -> Option<bool> {
        let mut end = 0;
        let mut indexed_end = 0;
        let mut has_index = false;
        let mut has_samples = false;
        let mut is_fragmented = false;
        let mut awaits_samples = false;
        while end < self.length {
            let Some([a, b, c, d, name @ ..]) = self.bytes::<8>(end) else {
                // A few more bytes are padding if no fragment can be missing, or if they cannot start one.
                let is_padding = !is_fragmented || self.bytes(end) != Some([0]);
                if has_samples && is_padding {
                    break;
                }
                return Some(true);
            };
            let size = match u32::from_be_bytes([a, b, c, d]) {
                1 => self.bytes(end + 8).map_or(16, u64::from_be_bytes),
                size => size.into(),
            };
            // A box may run to the end of the file, and something else may follow the last.
            let is_box = size >= 8 && MP4_BOXES.contains(&&name);
            let next = end.checked_add(size).filter(|_| is_box)?;
            if name == *b"sidx" {
                indexed_end =
                    indexed_end.max(next.saturating_add(self.indexed_bytes(end, size).unwrap_or(0)));
            }
            has_index |= name == *b"moov";
            has_samples |= name == *b"mdat";
            is_fragmented |= name == *b"moof";
            awaits_samples = name == *b"moof";
            end = next;
        }
        Some(!has_index || awaits_samples || end.max(indexed_end) > self.length)
    }

    /// Returns the size of the fragments that the `sidx` box at this offset lists.
    fn indexed_bytes(&self, offset: u64, box_size: u64) -> Option<u64> {
        let [version] = self.bytes(offset + 8)?;
        let entries = offset + if version == 0 { 32 } else { 40 };
        let count = u64::from(u16::from_be_bytes(self.bytes(entries - 2)?));
        let size =
            |entry| Some(u64::from(u32::from_be_bytes(self.bytes(entries + 12 * entry)?) & 0x7fff_ffff));
        (0..count.min(box_size / 12)).map(size).sum()
    }

    /// Checks Matroska and WebM. A live recording states no size for its segment, and perhaps none for its
    /// clusters, so the check descends into those.
    pub(super) fn is_matroska_truncated(&self) -> Option<bool> {
        const SEGMENT: [u8; 4] = [0x18, 0x53, 0x80, 0x67];
        // The leading zeros of an element's ID or size give its width in bytes.
        let width =
            |offset: u64| self.bytes(offset).map_or(1, |[first]| u64::from(first.leading_zeros()) + 1);
        let mut end = 0;
        while end < self.length && !self.has_tag_at(end) {
            let id_width = Some(width(end)).filter(|&width| width <= 4)?;
            let size_width = Some(width(end + id_width)).filter(|&width| width <= 8)?;
            let body = end + id_width + size_width;
            let Some(size) = self.read_at(end + id_width, size_width) else { return Some(true) };
            let unknown = (1 << (7 * size_width)) - 1;
            let size = size.into_iter().fold(0, |sum, byte| sum << 8 | u64::from(byte)) & unknown;
            if size != unknown && self.bytes(end) == Some(SEGMENT) {
                return Some(body + size > self.length);
            }
            end = if size == unknown { body } else { body + size };
        }
        self.is_tag_truncated(end)
    }

    /// Checks Ogg. Each stream marks its last page, so a cut between two pages is detected too.
    pub(super) fn is_ogg_truncated(&self) -> Option<bool> {
        let mut end = 0;
        let mut open_streams = HashSet::new();
        let mut is_in_first_pages = false;
        while self.starts_with(end, b"OggS") {
            // A page has a header of 27 bytes, the sizes of its segments, and the segments.
            let Some(head) = self.bytes::<27>(end) else { return Some(true) };
            let flags = head[5];
            let serial = [head[14], head[15], head[16], head[17]];
            let segments = u64::from(head[26]);
            // In a chained file, only the last link can have been cut off.
            if flags & OGG_FIRST_PAGE != 0 && !is_in_first_pages {
                open_streams.clear();
            }
            is_in_first_pages = flags & OGG_FIRST_PAGE != 0;
            if flags & OGG_LAST_PAGE == 0 {
                open_streams.insert(serial);
            } else {
                open_streams.remove(&serial);
            }
            let Some(sizes) = self.read_at(end + 27, segments) else { return Some(true) };
            end += 27 + segments + sizes.into_iter().map(u64::from).sum::<u64>();
        }
        let has_lost_structure = end < self.length;
        Some(end > self.length || (!has_lost_structure && !open_streams.is_empty()))
    }
}
