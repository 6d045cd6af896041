//! Detects truncation in the formats that are a sequence of frames, and may end in an APE or ID3v1 tag.

use super::raw_file::RawFile;

const ID3V1_BYTES: u64 = 128;
const APE_HEADER_BYTES: u64 = 32;
const APE_IS_HEADER: u64 = 1 << 29;
const XING_HAS_FRAMES: u64 = 1;
const XING_HAS_BYTES: u64 = 2;
const MPEG_1_KBPS: [u64; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const MPEG_2_KBPS: [u64; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
const MPEG_1_RATES: [u64; 3] = [44_100, 48_000, 32_000];

/// Returns the size of the MP3 frame that has this header.
fn mp3_frame_bytes([sync, kind, rates, _]: [u8; 4]) -> Option<u64> {
    let is_layer_3 = sync == 0xff && kind & 0xe6 == 0xe2;
    let (kbps, frames, rate_divisor) = match kind >> 3 & 3 {
        3 if is_layer_3 => (MPEG_1_KBPS, 1152, 1),
        2 if is_layer_3 => (MPEG_2_KBPS, 576, 2),
        0 if is_layer_3 => (MPEG_2_KBPS, 576, 4),
        _ => return None,
    };
    let bytes_per_second = kbps.get(usize::from(rates >> 4).checked_sub(1)?)? * 125;
    let rate = MPEG_1_RATES.get(usize::from(rates >> 2 & 3))? / rate_divisor;
    let padding = u64::from(rates >> 1 & 1);
    Some(frames * bytes_per_second / rate + padding)
}

impl RawFile<'_> {
    /// Checks MP3, whose length is stated only if it has a Xing header.
    pub(super) fn is_mp3_truncated(&self) -> Option<bool> {
        // The header follows 9, 17 or 32 bytes of side information.
        let is_xing =
            |&offset: &u64| self.bytes(offset).is_some_and(|name| matches!(&name, b"Xing" | b"Info"));
        let xing = [13, 21, 36].into_iter().find(is_xing)?;
        let field = |index: u64| Some(u64::from(u32::from_be_bytes(self.bytes(xing + 4 * index)?)));
        let flags = field(1)?;
        let stated_frames = field(2).filter(|_| flags & XING_HAS_FRAMES != 0);
        let stated_bytes = field(2 + (flags & XING_HAS_FRAMES)).filter(|_| flags & XING_HAS_BYTES != 0);

        let mut frames = 0;
        let mut end = 0;
        while let Some(size) = self.bytes(end).and_then(mp3_frame_bytes)
            && end + size <= self.length
        {
            frames += 1;
            end += size;
        }
        // The count of frames leaves out the header's own, and some encoders count the tags' bytes too.
        let has_all_frames = stated_frames.is_some_and(|stated| frames > stated);
        let sizes = [end, self.id3_bytes + end, self.id3_bytes + end + ID3V1_BYTES];
        if has_all_frames || stated_bytes.is_some_and(|stated| sizes.contains(&stated)) {
            return self.is_tag_truncated(end);
        }
        Some(match stated_bytes {
            Some(stated) => stated > self.length,
            None => stated_frames.is_some() && (end == self.length || self.starts_with(end, b"\xff")),
        })
    }

    pub(super) fn is_wavpack_truncated(&self) -> Option<bool> {
        let mut end = 0;
        while self.starts_with(end, b"wvpk") {
            end += 8 + self.u32_le(end + 4).unwrap_or(0);
        }
        self.is_tag_truncated(end)
    }

    pub(super) fn is_tta_truncated(&self) -> Option<bool> {
        const SEEK_TABLE_OFFSET: u64 = 22;
        let frame_length = self.u32_le(10)? * 256 / 245;
        let frames = self.u32_le(14)?.div_ceil(frame_length.max(1));
        let sizes = (0..frames).map(|frame| self.u32_le(SEEK_TABLE_OFFSET + 4 * frame));
        // The table ends in a checksum.
        self.is_tag_truncated(SEEK_TABLE_OFFSET + 4 * frames + 4 + sizes.sum::<Option<u64>>()?)
    }

    pub(super) fn has_tag_at(&self, offset: u64) -> bool {
        self.bytes(offset) == Some(*b"TAG") || self.bytes(offset) == Some(*b"APETAGEX")
    }

    /// Returns whether the file ends before this offset, or inside the tags that start there.
    pub(super) fn is_tag_truncated(&self, mut end: u64) -> Option<bool> {
        if self.starts_with(end, b"APETAGEX") {
            // The size leaves out the header. An empty tag may be a footer alone.
            let is_footer = self.u32_le(end + 20).is_some_and(|flags| flags & APE_IS_HEADER == 0);
            end += APE_HEADER_BYTES + self.u32_le(end + 12).filter(|_| !is_footer).unwrap_or(0);
        }
        if self.starts_with(end, b"TAG") {
            end += ID3V1_BYTES;
        }
        Some(end > self.length)
    }

    fn u32_le(&self, offset: u64) -> Option<u64> {
        Some(u32::from_le_bytes(self.bytes(offset)?).into())
    }
}
