//! Aligns a video's decoded audio with its timestamps. A late start or a gap becomes silence, and an overlap is dropped.
//!
//! FFmpeg's own `aresample` filter can do this too, but it holds each whole gap in memory.

use std::io::{self, BufRead, Read};

use crate::wav::PcmFormat;

/// Matroska rounds its timestamps to milliseconds, so a smaller offset means nothing.
const MAX_START_OFFSET_MS: u64 = 1;
/// The timestamps of a broadcast jitter by less than this.
const MAX_JITTER_MS: u64 = 5;

/// A reader of a track's samples, from the start of the video on.
pub(crate) struct Timeline<T, S> {
    /// FFmpeg's `framecrc` listing, which has a line for each packet in `samples`.
    timestamps: T,
    samples: S,
    rate: u64,
    frame_bytes: u64,
    /// The frame at which the next packet is expected.
    next_frame: i64,
    silent_bytes: u64,
    overlapping_bytes: u64,
    packet_bytes: u64,
}

impl<T: BufRead, S: Read> Timeline<T, S> {
    /// The samples are floats, and the timestamps count frames.
    pub fn new(timestamps: T, samples: S, format: PcmFormat) -> Self {
        Self {
            timestamps,
            samples,
            rate: format.rate.into(),
            frame_bytes: (size_of::<f32>() * format.layout.channels) as u64,
            next_frame: 0,
            silent_bytes: 0,
            overlapping_bytes: 0,
            packet_bytes: 0,
        }
    }

    /// Reads the next packet's timestamp, and plans the silence or the cut before it. Returns false after the last packet.
    fn start_packet(&mut self) -> io::Result<bool> {
        let mut lines = self.timestamps.by_ref().lines();
        let Some(line) = lines.find(|line| !line.as_ref().is_ok_and(|line| line.starts_with('#'))) else {
            return Ok(false);
        };
        let (start, bytes) =
            parse(&line?).ok_or_else(|| io::Error::other("FFmpeg's timestamps cannot be read"))?;
        let tolerance_ms = if self.next_frame == 0 { MAX_START_OFFSET_MS } else { MAX_JITTER_MS };
        let offset = start.abs_diff(self.next_frame);
        if offset > self.rate * tolerance_ms / 1000 {
            let count =
                if start > self.next_frame { &mut self.silent_bytes } else { &mut self.overlapping_bytes };
            *count = count.saturating_add(offset.saturating_mul(self.frame_bytes));
            self.next_frame = start;
        }
        self.next_frame = self.next_frame.saturating_add_unsigned(bytes / self.frame_bytes);
        self.packet_bytes = bytes;
        // A remaining overlap shortens the silence before it shortens the packet.
        let cancelled = self.silent_bytes.min(self.overlapping_bytes);
        self.silent_bytes -= cancelled;
        self.overlapping_bytes -= cancelled;
        Ok(true)
    }

    fn drop_overlap(&mut self) -> io::Result<()> {
        let bytes = self.overlapping_bytes.min(self.packet_bytes);
        io::copy(&mut self.samples.by_ref().take(bytes), &mut io::sink())?;
        self.overlapping_bytes -= bytes;
        self.packet_bytes -= bytes;
        Ok(())
    }
}

/// Returns the timestamp and the size from a line that is `stream, dts, pts, duration, size, checksum`.
fn parse(line: &str) -> Option<(i64, u64)> {
    let field = |index| line.split(',').nth(index).map(str::trim);
    Some((field(2)?.parse().ok()?, field(4)?.parse().ok()?))
}

impl<T: BufRead, S: Read> Read for Timeline<T, S> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        while self.silent_bytes == 0 && self.packet_bytes == 0 {
            if !self.start_packet()? {
                return Ok(0);
            }
            self.drop_overlap()?;
        }
        if self.silent_bytes > 0 {
            let length = io::repeat(0).take(self.silent_bytes).read(bytes)?;
            self.silent_bytes -= length as u64;
            return Ok(length);
        }
        let length = self.samples.by_ref().take(self.packet_bytes).read(bytes)?;
        self.packet_bytes -= length as u64;
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use stereofield_dsp::Layout;

    use super::*;

    /// Returns a timeline with packets of ten mono frames at 1000 Hz. Every byte of the first is 1, of the second 2, and so on.
    fn timeline(starts: &[i64]) -> impl Read {
        let lines = starts.iter().map(|start| format!("0, {start:10}, {start:10}, 10, 40, 0x00000000\n"));
        let timestamps = format!("#tb 0: 1/1000\n{}", String::from_iter(lines));
        let samples = Vec::from_iter((1..=starts.len() as u8).flat_map(|number| [number; 40]));
        let format = PcmFormat { rate: 1000, layout: Layout::standard(1), bits: 32, is_float: true };
        Timeline::new(io::Cursor::new(timestamps), io::Cursor::new(samples), format)
    }

    #[test]
    fn gaps_become_silence_overlaps_are_dropped_and_jitter_is_ignored() {
        let mut bytes = Vec::new();
        timeline(&[3, 15, 40, 35, 45]).read_to_end(&mut bytes).unwrap();
        let runs = Vec::from_iter(bytes.chunk_by(u8::eq).map(|run| (run[0], run.len() / 4)));
        assert_eq!(runs, [(0, 3), (1, 10), (2, 10), (0, 17), (3, 10), (5, 5)]);
    }

    #[test]
    fn a_gap_larger_than_memory_is_read_in_pieces() {
        let mut bytes = [9; 64];
        timeline(&[1 << 50]).read_exact(&mut bytes).unwrap();
        assert_eq!(bytes, [0; 64]);
    }
}
