//! Checks a finished output against what was meant. FFmpeg may drop a track, or a part of one, and still succeed.

use std::fs::File;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use stereofield_os::interrupt::Interrupt;

use crate::ffmpeg::{Contents, Kind, Track};
use crate::outcome::Unwritable;

/// A stated length may be off by an encoder's delay and padding. MP3 at 8000 Hz has the most.
const MAX_PADDING: Duration = Duration::from_millis(300);

/// How many tracks of picture and of sound a file holds. Subtitles do not count, as MP4 drops those without any text.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tracks {
    pub pictures: usize,
    pub sounds: usize,
    /// The place of the processed track among the sounds, from 0.
    pub processed: usize,
}

impl Tracks {
    pub const ONE_SOUND: Self = Self { pictures: 0, sounds: 1, processed: 0 };

    pub fn count(&mut self, track: &Track) {
        match track.kind {
            Kind::Video if !track.is_cover() => self.pictures += 1,
            Kind::Audio => self.sounds += 1,
            _ => {}
        }
    }
}

/// Fails unless the output holds the tracks that were meant, and sound of at least this length. Returns its contents.
pub(crate) fn verify(
    output: &File,
    meant: Tracks,
    length: Duration,
    interrupt: &Interrupt,
) -> Result<Contents> {
    let contents = Contents::of(output, interrupt)
        .map_err(|error| Unwritable(format!("what FFmpeg has written cannot be read back: {error:#}")))?;
    compare(&contents, meant, length)?;
    Ok(contents)
}

fn compare(contents: &Contents, meant: Tracks, length: Duration) -> Result<()> {
    let mut found = Tracks::default();
    let is_blank = |track: &Track| track.kind == Kind::Video && track.duration() == Some(Duration::ZERO);
    contents.tracks.iter().filter(|track| !is_blank(track)).for_each(|track| found.count(track));
    ensure!(found.pictures >= meant.pictures, "FFmpeg has left out the picture, which may have no key frame");
    ensure!(found.sounds >= meant.sounds, "FFmpeg has left out a sound track");
    let sound = contents.sounds().nth(meant.processed).context("FFmpeg has left out the sound")?;
    let written = sound.duration().unwrap_or_default();
    // It may be longer, because FFmpeg can miss where a track starts if a large picture comes first.
    ensure!(
        written + MAX_PADDING >= length,
        "FFmpeg has written {:.1} s of sound instead of {:.1} s",
        written.as_secs_f64(),
        length.as_secs_f64()
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn verdict(picture: &str, sound: &str) -> Result<()> {
        let track = |kind, duration| json!({ "codec_type": kind, "tags": { "DURATION": duration } });
        let streams = json!({ "streams": [track("video", picture), track("audio", sound)] });
        let meant = Tracks { pictures: 1, ..Tracks::ONE_SOUND };
        compare(&serde_json::from_value(streams).unwrap(), meant, Duration::from_secs(3723))
    }

    #[test]
    fn a_film_must_have_its_picture_and_all_of_its_sound() {
        assert!(verdict("01:02:03.000", "01:02:03.021").is_ok());
        assert!(verdict("00:00:00.000", "01:02:03.000").unwrap_err().to_string().contains("picture"));
        let short = verdict("01:02:03.000", "01:02:00.000").unwrap_err();
        assert_eq!(short.to_string(), "FFmpeg has written 3720.0 s of sound instead of 3723.0 s");
    }
}
