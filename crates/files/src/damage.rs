//! Decides from FFmpeg's log and the decoded length whether an input has lost audio.
//!
//! Lossless audio that has lost anything is refused, and so is any file that ends early. Other damage gets a warning.

use std::time::Duration;

use anyhow::{Result, ensure};

use crate::ffmpeg::{Log, Track};
use crate::media::Media;

pub(crate) const TRUNCATED: &str = "it is truncated or damaged, and holds less than its header says; \
    `ffmpeg -i FILE whole.flac` saves what is left, or `ffmpeg -i FILE -c copy whole.mkv` of a film";
/// No encoder pads a file with more frames than this.
pub(crate) const MAX_PADDING_FRAMES: usize = 4096;
/// The demuxers of the formats whose header states the exact number of frames.
const EXACT_LENGTH_DEMUXERS: [&str; 5] = ["flac", "wv", "ape", "tta", "tak"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Strictness {
    /// Lost audio is an error, because the result is written to a file.
    Strict,
    /// Whatever can be decoded is used, as for playback and analysis.
    Lenient,
}

/// Checks an input of which `frames` frames were decoded at `rate`. Returns a warning for tolerable damage.
pub(crate) fn check(
    media: &Media,
    log: &Log,
    frames: u64,
    rate: u32,
    strictness: Strictness,
) -> Result<Option<String>> {
    let info = &media.info;
    let demuxer = info.demuxer();
    let errors = log.error_summary();
    let is_lossless = media.track().is_some_and(Track::is_lossless);
    let stated_frames =
        media.track().filter(|track| track.rate() == rate && !info.has_video()).and_then(Track::frames);
    let missing_frames = stated_frames.map(|stated| stated.saturating_sub(frames));
    let tolerance_frames = u64::from(rate) / 10;
    // An excerpt that was copied out of an album keeps the album's length and frame numbers.
    let is_excerpt = media.track().is_some_and(|track| track.start_pts > Some(0));
    let has_exact_length = EXACT_LENGTH_DEMUXERS.contains(&demuxer) && !is_excerpt && !log.has_guessed_length;
    let is_truncated = missing_frames > Some(0) && (log.lost_packets > 0 || has_exact_length);

    if strictness == Strictness::Strict {
        // Stopping at the stated end loses nothing, except in a chained Ogg file, which states the length of one link.
        let may_have_more = missing_frames.is_none_or(|missing| missing > tolerance_frames)
            || errors.contains("Not yet implemented");
        let decoded = Duration::from_secs(frames) / rate;
        let ends_early = info.duration().is_some_and(|stated| decoded + Duration::from_secs(1) < stated);
        let is_incomplete = (log.has_stopped_early && may_have_more) || (log.has_skipped_data && ends_early);
        ensure!(!is_incomplete, "it is damaged or unusual, and FFmpeg cannot read it to its end ({errors})");
        ensure!(!(is_truncated && is_lossless), TRUNCATED);
        // Without a stated length, only the decoder can tell that something is missing.
        let has_bad_packet = missing_frames.is_none() && log.lost_packets > 0;
        ensure!(
            !(has_bad_packet && is_lossless && !info.has_video()),
            "it is truncated or damaged, and some of its sound is missing ({errors})"
        );
    }
    // A tag at the end, or a recording that starts inside a packet, looks like a bad packet to FFmpeg.
    let harmless_packets = if is_lossless && missing_frames.is_none() { 0 } else { 2 };
    if log.has_skipped_data || log.lost_packets > harmless_packets || (is_truncated && demuxer != "mp3") {
        return Ok(Some(format!("some of its sound is damaged, and is missing ({errors})")));
    }
    let has_reliable_length = ["flac", "ogg", "mp3"].contains(&demuxer) && !log.has_guessed_length;
    let missing = missing_frames.unwrap_or(0);
    let seconds = missing as f64 / f64::from(rate);
    let is_short = has_reliable_length && missing > tolerance_frames + MAX_PADDING_FRAMES as u64;
    Ok(is_short.then(|| format!("it is {seconds:.1} s shorter than it says, so it may be damaged")))
}
