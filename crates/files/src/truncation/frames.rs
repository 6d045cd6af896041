//! Finds the cut in formats that are a row of frames, and may end in an APE or ID3v1 tag.

use super::Header;

const ID3V1_BYTES: u64 = 128;
const APE_HEADER_BYTES: u64 = 32;
const APE_IS_HEADER: u64 = 1 << 29;
const XING_HAS_FRAMES: u64 = 1;
const XING_HAS_BYTES: u64 = 2;
const MPEG_1_KILOBITS: [u64; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const MPEG_2_KILOBITS: [u64; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
const MPEG_1_RATES: [u64; 3] = [44_100, 48_000, 32_000];

/// Returns the size of the MP3 frame that has this header.
fn mp3_frame_bytes([sync, kind, rates, _]: [u8; 4]) -> Option<u64> {
    let is_layer_3 = sync == 0xff && kind & 0xe6 == 0xe2;
    let (kbps, frames, rate_divisor) = match kind >> 3 & 3 {
        3 if is_layer_3 => (MPEG_1_KILOBITS, 1152, 1),
        2 if is_layer_3 => (MPEG_2_KILOBITS, 576, 2),
        0 if is_layer_3 => (MPEG_2_KILOBITS, 576, 4),
        _ => return None,
    };
    let bytes_per_second = kbps.get(usize::from(rates >> 4).checked_sub(1)?)? * 125;
    let rate = MPEG_1_RATES.get(usize::from(rates >> 2 & 3))? / rate_divisor;
    let padding = u64::from(rates >> 1 & 1);
    Some(frames * bytes_per_second / rate + padding)
}

impl Header<'_> {
    /// Only a Xing header states an MP3 file's length.
    pub(super) fn is_mp3_cut(&self) -> Option<bool> {
        // It follows 9, 17 or 32 bytes of side information.
        let is_xing = |&at: &u64| self.bytes(at).is_some_and(|name| matches!(&name, b"Xing" | b"Info"));
        let xing = [13, 21, 36].into_iter().find(is_xing)?;
        let field = |place: u64| Some(u64::from(u32::from_be_bytes(self.bytes(xing + 4 * place)?)));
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
        let sizes = [end, self.start + end, self.start + end + ID3V1_BYTES];
        if has_all_frames || stated_bytes.is_some_and(|stated| sizes.contains(&stated)) {
            return self.is_tag_cut(end);
        }
        Some(match stated_bytes {
            Some(stated) => stated > self.length,
            None => stated_frames.is_some() && (end == self.length || self.starts_with(end, b"\xff")),
        })
    }

    pub(super) fn is_wavpack_cut(&self) -> Option<bool> {
        let mut end = 0;
        while self.starts_with(end, b"wvpk") {
            end += 8 + self.little_endian(end + 4).unwrap_or(0);
        }
        self.is_tag_cut(end)
    }

    pub(super) fn is_tta_cut(&self) -> Option<bool> {
        const SEEK_TABLE_AT: u64 = 22;
        let frame_length = self.little_endian(10)? * 256 / 245;
        let frames = self.little_endian(14)?.div_ceil(frame_length.max(1));
        let sizes = (0..frames).map(|frame| self.little_endian(SEEK_TABLE_AT + 4 * frame));
        // The table ends in a checksum.
        self.is_tag_cut(SEEK_TABLE_AT + 4 * frames + 4 + sizes.sum::<Option<u64>>()?)
    }

    pub(super) fn has_tag_at(&self, at: u64) -> bool {
        self.bytes(at) == Some(*b"TAG") || self.bytes(at) == Some(*b"APETAGEX")
    }

    /// Whether the file ends before this offset, or inside the tags that start there.
    pub(super) fn is_tag_cut(&self, mut end: u64) -> Option<bool> {
        if self.starts_with(end, b"APETAGEX") {
            // The size leaves out the header. An empty tag may be a footer alone.
            let is_footer = self.little_endian(end + 20).is_some_and(|flags| flags & APE_IS_HEADER == 0);
            end += APE_HEADER_BYTES + self.little_endian(end + 12).filter(|_| !is_footer).unwrap_or(0);
        }
        if self.starts_with(end, b"TAG") {
            end += ID3V1_BYTES;
        }
        Some(end > self.length)
    }

    fn little_endian(&self, at: u64) -> Option<u64> {
        Some(u32::from_le_bytes(self.bytes(at)?).into())
    }
}
