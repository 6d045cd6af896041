//! The little that matters of what FFmpeg says.

use std::io::{BufRead, BufReader, Read};

const MOST_ERRORS: usize = 3;
const LONGEST_LINE: u64 = 4096;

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
    /// Whether the rate or the channels have changed in mid-file.
    pub has_changed: bool,
    first_format: Option<String>,
    /// Whether it has stopped before the end of its input. It ends with success all the same.
    pub has_stopped_early: bool,
    /// Older versions end with success all the same.
    pub write_error: Option<String>,
}

impl Log {
    pub(super) fn read(messages: impl Read) -> Self {
        let (mut messages, mut line, mut log) = (BufReader::new(messages), Vec::new(), Self::default());
        while messages.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).is_ok_and(|length| length > 0)
        {
            log.take(&String::from_utf8_lossy(&std::mem::take(&mut line)));
        }
        log
    }

    /// A line is `[speaker @ address] [level] text`, with any number of speakers.
    fn take(&mut self, line: &str) {
        let (mut level, mut text) = ("@", line);
        while level.contains('@') {
            let Some(parts) = text.strip_prefix('[').and_then(|rest| rest.split_once("] ")) else { return };
            (level, text) = parts;
        }
        let starts = |starts: &[&str]| starts.iter().any(|start| text.starts_with(start));
        // The start of the filters says what it gets, each time that it is set up.
        if let Some((_, format)) = text.strip_prefix("tb:").and_then(|rest| rest.split_once(" samplerate:")) {
            self.has_changed |= self.first_format.get_or_insert_with(|| format.to_owned()) != format;
        }
        self.has_guessed_length |= text.starts_with("Estimating duration");
        if !["error", "fatal", "panic"].contains(&level) {
            return;
        }
        if starts(&["Error while decoding stream", "Error submitting packet to decoder", "Decoding error"]) {
            self.lost_packets += 1;
        }
        self.has_skipped |=
            line.starts_with("[matroska,webm @") || starts(&["CRC mismatch"]) || text.contains(" EBML ");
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
        if self.errors.len() < MOST_ERRORS && !self.errors.contains(&text) {
            self.errors.push(text);
        } else if !self.errors.contains(&text) && !text.starts_with("Conversion failed") {
            self.last_error = Some(text);
        }
    }

    pub fn complaints(&self) -> String {
        Vec::from_iter(self.errors.iter().chain(&self.last_error).map(String::as_str)).join("; ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_ffmpegs_own_levels_count() {
        let log = Log::read(
            &b"[info]     title : [error] Decoding error\n\
               [mp3float @ 0x55] [error] Header missing\n\
               [aist#0:0/mp3 @ 0x56] [dec:mp3float @ 0x57] [error] Decoding error: Invalid data\n\
               [error] Error writing trailer of /proc/1/fd/4: No space left on device\n"[..],
        );
        assert_eq!((log.lost_packets, log.write_error.as_deref()), (1, Some("No space left on device")));
        assert!(log.complaints().starts_with("Header missing; Decoding error"));
    }
}
