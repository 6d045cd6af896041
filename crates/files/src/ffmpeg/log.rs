//! Picks out what matters from FFmpeg's messages.
//!
//! FFmpeg prints a file's tags among them, line breaks included, so a line of text may be anyone's. It is therefore run
//! with colours. It wraps each part of a message in escape codes, and replaces any escape character in the text itself.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Read};

const MAX_ERRORS: usize = 3;
const MAX_PART_BYTES: u64 = 4096;
const ESCAPE: u8 = 0x1b;
const LEVELS: [&str; 5] = ["[panic] ", "[fatal] ", "[error] ", "[warning] ", "[verbose] "];

/// Formats are ordered by their channels first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SoundFormat {
    pub channels: usize,
    pub rate: u32,
    /// FFmpeg's name, such as `stereo`, `5.1(side)` or `3 channels`.
    pub layout: String,
}

impl SoundFormat {
    /// Reads `RATE chlayout:NAME`.
    fn parse(text: &str) -> Option<Self> {
        let (rate, layout) = text.trim_end().split_once(" chlayout:")?;
        let channels = match layout.split(['(', ' ']).next()? {
            "mono" => 1,
            "stereo" | "downmix" => 2,
            "quad" => 4,
            counts => counts.split('.').map(|count| count.parse().unwrap_or(0)).sum(),
        };
        Some(Self { channels, rate: rate.parse().ok()?, layout: layout.to_owned() })
    }
}

#[derive(Default)]
pub(crate) struct Log {
    /// The first few, each once. Some are about tracks that are of no concern, so they count only if it has failed.
    errors: Vec<String>,
    /// Its last word, if it gave up.
    last_error: Option<String>,
    /// The packets of sound that could not be decoded.
    pub lost_packets: usize,
    /// Whether Matroska's or Ogg's structure is broken somewhere. FFmpeg skips such a part, or all that follows.
    pub has_skipped: bool,
    /// Whether the file states no length, so that FFmpeg has estimated one.
    pub has_guessed_length: bool,
    /// Each format that the sound has had. There are several if the rate or the channels have changed in mid-file.
    pub formats: BTreeSet<SoundFormat>,
    /// Whether it has stopped before the end of its input. It ends with success all the same.
    pub has_stopped_early: bool,
    /// Whether it has run out of memory. It may drop sound and go on.
    pub lacks_memory: bool,
    /// Whether it has met a track that its look at the start of the file did not find.
    pub has_late_track: bool,
    /// Older versions end with success all the same.
    pub write_error: Option<String>,
}

impl Log {
    /// A message is any number of `[source @ address] ` parts, then its level, then its text.
    pub(super) fn read(messages: impl Read) -> Self {
        let mut log = Self::default();
        let mut source = String::new();
        let mut level = None;
        for part in coloured_parts(BufReader::new(messages)) {
            if let Some(level) = level.take() {
                log.take(&std::mem::take(&mut source), level, &part);
            } else if let Some(known) = LEVELS.into_iter().find(|&known| known == part) {
                level = Some(known.trim_matches(['[', ']', ' ']));
            } else {
                source = part;
            }
        }
        log
    }

    fn take(&mut self, source: &str, level: &str, text: &str) {
        let starts = |starts: &[&str]| starts.iter().any(|start| text.starts_with(start));
        // The start of the filters says what it gets, each time that it is set up.
        if let Some((_, format)) = text.strip_prefix("tb:").and_then(|rest| rest.split_once(" samplerate:")) {
            self.formats.extend(SoundFormat::parse(format));
        }
        self.has_guessed_length |= text.starts_with("Estimating duration");
        self.has_late_track |= starts(&["New video stream", "New audio stream", "New subtitle stream"]);
        if !["error", "fatal", "panic"].contains(&level) {
            return;
        }
        if starts(&["Error while decoding stream", "Error submitting packet to decoder", "Decoding error"]) {
            self.lost_packets += 1;
        }
        self.has_skipped |=
            source.contains("matroska,webm @") || starts(&["CRC mismatch"]) || text.contains(" EBML ");
        self.lacks_memory |= text.trim_end().ends_with(": Cannot allocate memory");
        self.has_stopped_early |= starts(&["Error during demuxing", "/proc/"]);
        // Our own name for the file would only puzzle.
        let text =
            text.strip_prefix("/proc/").and_then(|rest| rest.split_once(": ")).map_or(text, |(_, rest)| rest);
        let text = text.trim().trim_end_matches('.').replace(char::is_control, " ");
        if starts(&[
            "av_interleaved_write_frame",
            "Error muxing",
            "Error writing trailer",
            "Error closing file",
        ]) {
            self.write_error =
                text.rsplit_once(": ").map(|(_, cause)| cause.to_owned()).or(self.write_error.take());
        }
        if self.errors.len() < MAX_ERRORS && !self.errors.contains(&text) {
            self.errors.push(text);
        } else if !self.errors.contains(&text) && !text.starts_with("Conversion failed") {
            self.last_error = Some(text);
        }
    }

    pub fn complaints(&self) -> String {
        Vec::from_iter(self.errors.iter().chain(&self.last_error).map(String::as_str)).join("; ")
    }
}

/// Returns the text after each escape code that sets a colour. FFmpeg's information has none, and is skipped.
fn coloured_parts(mut messages: impl BufRead) -> impl Iterator<Item = String> {
    let parts = std::iter::from_fn(move || {
        let mut part = Vec::new();
        messages
            .by_ref()
            .take(MAX_PART_BYTES)
            .read_until(ESCAPE, &mut part)
            .ok()
            .filter(|&length| length > 0)?;
        if part.pop_if(|last| *last == ESCAPE).is_none() {
            messages.skip_until(ESCAPE).ok()?;
        }
        Some(String::from_utf8_lossy(&part).into_owned())
    });
    // No code comes before the first part.
    parts.skip(1).filter_map(|part| {
        let (code, text) = part.split_once('m')?;
        (code != "[0" && !text.is_empty()).then(|| text.to_owned())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn coloured(parts: &[&str]) -> String {
        String::from_iter(parts.iter().map(|part| format!("\x1b[1;31m{part}\x1b[0m")))
    }

    #[test]
    fn only_ffmpegs_own_messages_count() {
        let messages = [
            "[info]     title\n[error] Decoding error\n".repeat(500),
            coloured(&["[warning] ", "Unknown tag\n[error] Decoding error\n"]),
            coloured(&["[mp3float @ 0x55] ", "[error] ", "Header missing\n"]),
            coloured(&[
                "[aist#0:0/mp3 @ 0x56] ",
                "[dec:mp3float @ 0x57] ",
                "[error] ",
                "Decoding error: Invalid\n",
            ]),
            coloured(&["[error] ", "Error writing trailer of /proc/1/fd/4: No space left on device\n"]),
        ];
        let log = Log::read(messages.concat().as_bytes());
        assert_eq!((log.lost_packets, log.write_error.as_deref()), (1, Some("No space left on device")));
        assert!(log.complaints().starts_with("Header missing; Decoding error"));
    }
}
