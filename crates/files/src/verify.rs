//! Checks that a finished output is complete. FFmpeg may drop a track, or a part of one, and still exit with success.

use std::fs::File;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use stereofield_os::interrupt::Interrupt;

use crate::ffmpeg::MediaInfo;
use crate::input::Input;
use crate::media::Media;
use crate::outcome::OutputError;

/// A stated length may be off by an encoder's delay and padding. MP3 at 8000 Hz has the most.
const MAX_PADDING: Duration = Duration::from_millis(300);

/// The tracks that an output must have. Subtitles are not counted, because MP4 drops empty ones.
#[derive(Clone, Copy, Default)]
pub(crate) struct TrackCounts {
    pub video: usize,
    pub audio: usize,
    /// The position of the processed track among the audio tracks, from 0.
    pub processed_index: usize,
}

impl TrackCounts {
    pub const AUDIO_ONLY: Self = Self { video: 0, audio: 1, processed_index: 0 };

    /// Fails unless `output` has these tracks and audio of at least `length`. Returns its processed track.
    pub fn verify(self, output: &File, length: Duration, interrupt: &Interrupt) -> Result<Media> {
        let info = MediaInfo::probe(output, interrupt).map_err(|error| {
            OutputError(format!("what FFmpeg has written cannot be read back: {error:#}"))
        })?;
        let track_index = compare(&info, self, length)?;
        Ok(Media::new(Input::File(output.try_clone()?), info, track_index, interrupt))
    }
}

/// Returns the index of the processed track if the output is complete.
fn compare(info: &MediaInfo, expected: TrackCounts, length: Duration) -> Result<usize> {
    let videos =
        info.tracks.iter().filter(|track| track.is_video() && track.duration() != Some(Duration::ZERO));
    ensure!(videos.count() >= expected.video, "FFmpeg has left out the picture, which may have no key frame");
    ensure!(info.audio_tracks().count() >= expected.audio, "FFmpeg has left out a sound track");
    let sound = info.audio_tracks().nth(expected.processed_index).context("FFmpeg has left out the sound")?;
    let written = sound.duration().unwrap_or_default();
    // The track may seem longer, because FFmpeg can miss its start if a large video frame comes first.
    ensure!(
        written + MAX_PADDING >= length,
        "FFmpeg has written {:.1} s of sound instead of {:.1} s",
        written.as_secs_f64(),
        length.as_secs_f64()
    );
    Ok(sound.index)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn check(picture: &str, sound: &str) -> Result<usize> {
        let track = |kind, duration| json!({ "codec_type": kind, "tags": { "DURATION": duration } });
        let streams = json!({ "streams": [track("video", picture), track("audio", sound)] });
        let expected = TrackCounts { video: 1, ..TrackCounts::AUDIO_ONLY };
        compare(&serde_json::from_value(streams).unwrap(), expected, Duration::from_secs(3723))
    }

    #[test]
    fn a_video_must_have_its_picture_and_all_of_its_audio() {
        assert!(check("01:02:03.000", "01:02:03.021").is_ok());
        assert!(check("00:00:00.000", "01:02:03.000").unwrap_err().to_string().contains("picture"));
        let short = check("01:02:03.000", "01:02:00.000").unwrap_err();
        assert_eq!(short.to_string(), "FFmpeg has written 3720.0 s of sound instead of 3723.0 s");
    }
}
