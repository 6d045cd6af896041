//! Detects files that end before their own headers say. A decoder would take such an end for the real one.
//!
//! Each check follows a format's structure to the end of the file. It returns `None` if it loses the structure on the
//! way, and the file is then left to the decoder.

mod containers;
mod frames;
mod raw_file;
#[cfg(test)]
mod tests;

pub use raw_file::RawFile;
pub(crate) use raw_file::is_placeholder_length;

impl RawFile<'_> {
    /// Returns whether bytes are missing. Formats that state a number of samples are checked after decoding instead.
    pub fn is_truncated(&self) -> bool {
        let Some(magic) = self.bytes::<8>(0) else { return self.id3_bytes > 0 };
        let is_truncated = match (&magic[..4], &magic[4..]) {
            (b"RIFF", _) => self.is_iff_truncated(u32::from_le_bytes),
            (b"FORM" | b"RIFX", _) => self.is_iff_truncated(u32::from_be_bytes),
            (b"RF64" | b"BW64", _) => self.is_rf64_truncated(),
            (b"riff", _) => self.is_wave64_truncated(),
            (b"caff", _) => self.is_caf_truncated(),
            (b".snd", _) => self.is_au_truncated(),
            (b"\x1a\x45\xdf\xa3", _) => self.is_matroska_truncated(),
            (b"OggS", _) => self.is_ogg_truncated(),
            (b"wvpk", _) => self.is_wavpack_truncated(),
            (b"TTA1", _) => self.is_tta_truncated(),
            (_, b"ftyp" | b"moov" | b"mdat" | b"wide") => self.is_mp4_truncated(),
            ([0xff, 0xe0..=0xff, ..], _) => self.is_mp3_truncated(),
            _ => None,
        };
        is_truncated.unwrap_or(false)
    }
}
