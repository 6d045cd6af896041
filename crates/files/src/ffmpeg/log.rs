//! Parses FFmpeg's log for errors, damage and changes of format.
//!
//! FFmpeg prints a file's tags in its log, line breaks included, so a tag can imitate a message. We therefore turn its
//! colours on. It then wraps each part of a message in escape codes, and replaces any escape character in the text.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Read};

const MAX_ERRORS: usize = 3;
const MAX_PART_BYTES: u64 = 4096;
const ESCAPE: u8 = 0x1b;
const LEVELS: [&str; 5] = ["[panic] ", "[fatal] ", "[error] ", "[warning] ", "[verbose] "];
const WRITE_ERRORS: [&str; 4] =
    ["av_interleaved_write_frame", "Error muxing", "Error writing trailer", "Error closing file"];

/// The format that a decoder has delivered. Formats sort by their number of channels first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct DecodedFormat {
    pub channels: usize,
    pub rate: u32,
    /// The layout has FFmpeg's name, such as `stereo`, `5.1(side)` or `3 channels`.
    pub layout: String,
}

impl DecodedFormat {
    /// Parses `RATE chlayout:NAME`.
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
    /// The first few distinct errors. Some may be about unused tracks, so they do not mean that FFmpeg has failed.
    errors: Vec<String>,
    /// The last error after those, which usually says why FFmpeg gave up.
    last_error: Option<String>,
    /// The number of audio packets that could not be decoded.
    pub lost_packets: usize,
    /// Whether Matroska's or Ogg's structure is broken somewhere. FFmpeg skips such a part, or all that follows.
    pub has_skipped_data: bool,
    /// Whether the file states no length, so that FFmpeg has estimated one.
    pub has_guessed_length: bool,
    /// Each format that the sound has had. There are several if the rate or the channels have changed in mid-file.
    pub formats: BTreeSet<DecodedFormat>,
    /// Whether FFmpeg has stopped before the end of its input. It still exits with success.
    pub has_stopped_early: bool,
    /// Whether an allocation has failed. FFmpeg may then drop audio and continue.
    pub ran_out_of_memory: bool,
    /// Whether FFmpeg has met a track that it did not find when it probed the start of the file.
    pub has_late_track: bool,
    /// The cause of a failed write. Older versions of FFmpeg still exit with success.
    pub write_error: Option<String>,
}

impl Log {
    /// Reads the log to its end. A message is any number of `[source @ address] ` parts, its level, and its text.
    pub(super) fn read(messages: impl Read) -> Self {
        let mut log = Self::default();
        let mut source = String::new();
        let mut level = None;
        for part in coloured_parts(BufReader::new(messages)) {
            if let Some(level) = level.take() {
                log.add_message(&std::mem::take(&mut source), level, &part);
            } else if let Some(known) = LEVELS.into_iter().find(|&known| known == part) {
                level = Some(known.trim_matches(['[', ']', ' ']));
            } else {
                source = part;
            }
        }
        log
    }

    fn add_message(&mut self, source: &str, level: &str, text: &str) {
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| text.starts_with(prefix));
        // The filter graph logs its input format whenever it is configured.
        if let Some((_, format)) = text.strip_prefix("tb:").and_then(|rest| rest.split_once(" samplerate:")) {
            self.formats.extend(DecodedFormat::parse(format));
        }
        self.has_guessed_length |= text.starts_with("Estimating duration");
        self.has_late_track |= starts(&["New video stream", "New audio stream", "New subtitle stream"]);
        if !["error", "fatal", "panic"].contains(&level) {
            return;
        }
        if starts(&["Error while decoding stream", "Error submitting packet to decoder", "Decoding error"]) {
            self.lost_packets += 1;
        }
        self.has_skipped_data |=
            source.contains("matroska,webm @") || starts(&["CRC mismatch"]) || text.contains(" EBML ");
        self.ran_out_of_memory |= text.trim_end().ends_with(": Cannot allocate memory");
        self.has_stopped_early |= starts(&["Error during demuxing", "/proc/"]);
        // The path under /proc would mean nothing to the user.
        let text =
            text.strip_prefix("/proc/").and_then(|rest| rest.split_once(": ")).map_or(text, |(_, rest)| rest);
        let text = text.trim().trim_end_matches('.').replace(char::is_control, " ");
        if let Some((_, cause)) = text.rsplit_once(": ").filter(|_| starts(&WRITE_ERRORS)) {
            self.write_error = Some(cause.to_owned());
        }
        if self.errors.contains(&text) {
            return;
        }
        if self.errors.len() < MAX_ERRORS {
            self.errors.push(text);
        } else if !text.starts_with("Conversion failed") {
            self.last_error = Some(text);
        }
    }

    pub fn error_summary(&self) -> String {
        Vec::from_iter(self.errors.iter().chain(&self.last_error).map(String::as_str)).join("; ")
    }
}

/// Returns the text after each escape code that sets a colour. Messages of the level `info` have no colour.
fn coloured_parts(mut messages: impl BufRead) -> impl Iterator<Item = String> {
    let parts = std::iter::from_fn(move || {
        let mut part = Vec::new();
        let mut limited = messages.by_ref().take(MAX_PART_BYTES);
        limited.read_until(ESCAPE, &mut part).ok().filter(|&length| length > 0)?;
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
        assert!(log.error_summary().starts_with("Header missing; Decoding error"));
    }
}
