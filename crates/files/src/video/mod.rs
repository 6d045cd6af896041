//! Videos, through FFmpeg's programs: one decodes the chosen sound track, and another puts the processed sound in
//! its place. GStreamer's muxers would lose chapters, attachments and most kinds of subtitles.

mod muxer;
mod program;
mod tracks;

use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::Result;

use program::{Program, location};
use tracks::{Probed, Track};

/// Starts at the picture's start, and fills holes with silence.
const KEEP_TIMELINE: &str = "aresample=async=1:min_hard_comp=0.005:first_pts=0";

pub(crate) struct Film<'a> {
    file: &'a File,
    tracks: Vec<Track>,
    /// The index of the track to process.
    chosen: usize,
    pub duration: Option<Duration>,
    libavformat: Option<u64>,
}

pub(crate) struct Decoder {
    pub program: Program,
    /// A pipe that carries WAV.
    pub sound: File,
}

impl<'a> Film<'a> {
    pub fn open(file: &'a File, track: Option<&str>) -> Result<Self> {
        let Probed { tracks, duration, libavformat } = tracks::probe(file)?;
        Ok(Self { file, chosen: tracks::choose(&tracks, track)?, tracks, duration, libavformat })
    }

    /// FFmpeg with this film as its first input, read with `options`.
    fn ffmpeg(&self, options: &[&str]) -> Command {
        let mut command = Command::new("ffmpeg");
        command.args(["-v", "error", "-nostdin", "-y", "-fflags", "+genpts"]).args(options);
        command.args(["-i", &location(self.file)]).stdin(Stdio::null()).stdout(Stdio::null());
        command
    }

    pub fn start_decoder(&self) -> Result<Decoder> {
        let codec = match self.tracks[self.chosen].bits {
            1..=16 => "pcm_s16le",
            17..=24 => "pcm_s24le",
            _ => "pcm_f32le",
        };
        let (reader, writer) = io::pipe()?;
        // After a change of format, a new filter would fill in all the time before it once more.
        let mut command = self.ffmpeg(&["-reinit_filter", "0"]);
        command.args([
            "-map",
            &format!("0:{}", self.chosen),
            "-af",
            KEEP_TIMELINE,
            "-c:a",
            codec,
            "-f",
            "wav",
            "-",
        ]);
        // In a broadcast, time starts with the first of the tracks in use. They must be those that the muxer uses.
        command.args(["-map", "0:v?", "-map", "0:a", "-c", "copy", "-f", "null", "-"]).stdout(writer);
        Ok(Decoder { program: Program::start(command)?, sound: OwnedFd::from(reader).into() })
    }
}
