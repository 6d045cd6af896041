//! Finds the encoder's padding in the formats where FFmpeg would cut too little or too much, as each version does differently.

use std::fs::File;

use stereofield_os::interrupt::Interrupt;

use super::{MediaInfo, Track};

#[derive(Clone, Copy)]
pub(crate) struct Padding {
    /// The track's length without the padding.
    pub frames: u64,
    /// The number of frames before the sound. If this is known, FFmpeg must cut nothing by itself.
    pub priming: Option<u64>,
}

impl Padding {
    pub fn of(info: &MediaInfo, file: &File, track: &Track, interrupt: &Interrupt) -> Option<Self> {
        let first_packet = |options: &str| {
            let args = format!("{options}-select_streams {} -show_packets -read_intervals %+#1", track.index);
            MediaInfo::run_ffprobe(file, &Vec::from_iter(args.split(' ')), interrupt).ok()
        };
        let listed_frames = track.frames()?;
        if info.is_short_vorbis(track) {
            // The first packet holds no sound, and only newer versions give frames for it.
            let first_duration = || first_packet("")?.packets.first()?["duration"].as_u64();
            let priming = if info.is_before_ffmpeg_6() { Some(0) } else { first_duration() };
            return Some(Self { frames: listed_frames, priming });
        }
        if info.demuxer() != "mov" || track.codec != "aac" {
            return None;
        }
        // iTunes stores the priming and the length as the second and the fourth of several hexadecimal numbers.
        let itunes = |at| u64::from_str_radix(info.tag("iTunSMPB")?.split_whitespace().nth(at)?, 16).ok();
        if let Some(frames) = itunes(3).filter(|&frames| frames > 0) {
            // A tag that has outlived a cut or a new encoding no longer describes the track.
            let is_current = |priming: &u64| {
                (frames..=frames + priming + MAX_REMAINDER).contains(&(listed_frames + rounding(track)))
            };
            return Some(Self { frames, priming: itunes(1).filter(is_current) });
        }
        // The edit list often counts in milliseconds. The unedited length less the priming is exact.
        let exact = || {
            let unedited = first_packet("-advanced_editlist 0 ")?;
            let first_pts = unedited.packets.first()?["pts"].as_i64()?;
            let frames =
                track.ticks_to_frames(unedited.tracks.first()?.duration_ts?.checked_add(first_pts)?)?;
            let priming = track.ticks_to_frames(-first_pts).filter(|_| frames > listed_frames);
            (frames.abs_diff(listed_frames) <= rounding(track)).then_some(Self { frames, priming })
        };
        Some(exact().unwrap_or(Self { frames: listed_frames, priming: None }))
    }
}

/// AAC's encoders add at most two packets after the sound.
const MAX_REMAINDER: u64 = 4096;

/// Returns the number of frames by which an edit list may be off.
fn rounding(track: &Track) -> u64 {
    u64::from(track.rate()) / 500
}
