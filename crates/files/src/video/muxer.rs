//! Writes a copy of a film with one sound track replaced.

use std::fs::File;
use std::io::{self, PipeWriter};
use std::os::fd::{AsFd, BorrowedFd};
use std::process::Command;

use anyhow::{Context, Result};
use stereofield_chain::interrupt::Interrupt;

use super::Film;
use super::program::{Program, location};
use super::tracks::Track;
use crate::container::Video;
use crate::pipe::scratch_file;
use crate::tags::is_stale;

const TEXT_SUBTITLES: [&str; 6] = ["subrip", "ass", "ssa", "webvtt", "mov_text", "text"];
/// What `mkvmerge` and FFmpeg note about a track's old packets.
const STATISTICS: [&str; 4] = ["BPS", "NUMBER_OF_", "_STATISTICS_", "DURATION"];
/// Opus and AAC know no 5.1 with side channels, so those become the rear ones.
const LOSSY_LAYOUTS: &str = "aformat=channel_layouts=mono|stereo|3.0|quad|5.0|5.1|6.1|7.1";

pub(crate) struct Muxer {
    program: Program,
    sound: PipeWriter,
    format: Video,
    /// Open until FFmpeg has read them.
    _covers: Vec<File>,
    warnings: Vec<String>,
}

impl Muxer {
    /// Takes the new sound, as WAV.
    pub fn pipe(&self) -> BorrowedFd<'_> {
        self.sound.as_fd()
    }

    /// Returns the warnings.
    pub fn finish(self, interrupt: &Interrupt) -> Result<Vec<String>> {
        drop(self.sound);
        let complaint = self.program.finish(interrupt).context(match self.format {
            Video::Matroska => "the video cannot be written",
            _ => {
                "the video cannot be written (its other tracks are only copied, and mkv holds the most kinds)"
            }
        })?;
        Ok(self.warnings.into_iter().chain(complaint).collect())
    }
}

impl Film<'_> {
    pub fn start_muxer(&self, output: &File, format: Video, kilobits: Option<u32>) -> Result<Muxer> {
        let (reader, sound) = io::pipe()?;
        let mut command = self.ffmpeg(&[]);
        // Before FFmpeg 6, Opus in Matroska comes early by the encoder's delay.
        let is_opus = format == Video::WebM || (format == Video::Matroska && kilobits.is_some());
        if is_opus && self.libavformat.is_some_and(|major| major < 60) {
            command.args(["-itsoffset", "0.0065"]);
        }
        command.args(["-f", "wav", "-i", "pipe:0", "-c", "copy"]).stdin(reader);

        let (mut place, mut warnings, mut covers) = (0, Vec::new(), Vec::new());
        for (index, track) in self.tracks.iter().enumerate() {
            let is_cover = track.has_flag("attached_pic");
            // An MP4's chapters and time code come as tracks too, and are written anew.
            if track.kind == "data" && (track.codec == "bin_data" || track.tag("timecode").is_some()) {
                continue;
            } else if is_cover && format == Video::Matroska {
                covers.push((track, self.extract(index)?));
                continue;
            } else if !holds(format, track) {
                let kind = if is_cover { "cover" } else { &track.kind };
                warnings.push(format!("the format cannot hold stream {index} ({kind}), so it is left out"));
                continue;
            }
            let source = if index == self.chosen { "1:0".to_owned() } else { format!("0:{index}") };
            let flags = if track.flags.is_empty() { "0".to_owned() } else { track.flags.join("+") };
            command.args(["-map", &source, &format!("-map_metadata:s:{place}"), &format!("0:s:{index}")]);
            command.args([format!("-disposition:{place}"), flags]);
            if index == self.chosen {
                encode_sound(&mut command, place, track, format, kilobits);
            } else if let Some(codec) = subtitle_codec(format, track) {
                command.args([&format!("-c:{place}"), codec]);
                warnings.push(format!(
                    "the format cannot hold {} subtitles, so they become {codec}",
                    track.codec
                ));
            }
            place += 1;
        }
        // FFmpeg reads Matroska's covers as pictures, and would write them as a second video.
        for (place, (track, file)) in (place..).zip(&covers) {
            let (option, codec) = (format!("-metadata:s:{place}"), track.codec.replace("mjpeg", "jpeg"));
            let name = track.tag("filename").map_or(format!("cover.{codec}"), str::to_owned);
            command.args(["-attach", &location(file), &option, &format!("filename={name}")]);
            command.args([option, format!("mimetype=image/{codec}")]);
        }
        command.args(match format {
            Video::Matroska => &["-f", "matroska"][..],
            // Older FFmpeg takes FLAC and TrueHD in MP4 for experiments.
            Video::Mp4 => &["-f", "mp4", "-movflags", "+faststart", "-strict", "experimental"],
            Video::WebM => &["-f", "webm"],
        });
        command.arg(location(output));
        let _covers = covers.into_iter().map(|(_, file)| file).collect();
        Ok(Muxer { program: Program::start(command)?, sound, format, _covers, warnings })
    }

    fn extract(&self, index: usize) -> Result<File> {
        let (file, mut command) = (scratch_file()?, self.ffmpeg(&[]));
        command.args(["-map", &format!("0:{index}"), "-c", "copy", "-frames:v", "1", "-f", "image2pipe"]);
        command.arg(location(&file));
        Program::start(command)?.wait()?;
        Ok(file)
    }
}

/// A picture, sound or subtitle that does not fit is not left out, but makes FFmpeg fail.
fn holds(format: Video, track: &Track) -> bool {
    match track.kind.as_str() {
        "video" => format != Video::WebM || !track.has_flag("attached_pic"),
        "audio" | "subtitle" => true,
        "attachment" => format == Video::Matroska,
        _ => false,
    }
}

/// The codec for text subtitles that cannot be copied.
fn subtitle_codec(format: Video, track: &Track) -> Option<&'static str> {
    let codec = match format {
        Video::Matroska if track.codec == "mov_text" => "subrip",
        Video::Matroska => return None,
        Video::Mp4 => "mov_text",
        Video::WebM => "webvtt",
    };
    (TEXT_SUBTITLES.contains(&&*track.codec) && track.codec != codec).then_some(codec)
}

fn encode_sound(command: &mut Command, place: usize, track: &Track, format: Video, kilobits: Option<u32>) {
    let mut set = |option: &str, value: &str| {
        command.args([&format!("-{option}:{place}"), value]);
    };
    if format == Video::Matroska && kilobits.is_none() {
        set("c", "flac");
        set("sample_fmt", if track.bits > 16 { "s32" } else { "s16" });
    } else {
        set("c", if format == Video::Mp4 { "aac" } else { "libopus" });
        set("filter", LOSSY_LAYOUTS);
        let default = match (format, track.channels > 2) {
            (Video::Mp4, false) => 256,
            (_, false) => 192,
            (_, true) => 448,
        };
        set("b", &format!("{}k", kilobits.unwrap_or(default)));
    }
    let is_old = |name: &str| is_stale(name) || STATISTICS.iter().any(|start| name.starts_with(start));
    for (name, _) in track.tags.iter().filter(|(name, _)| is_old(name)) {
        set("metadata:s", &format!("{name}="));
    }
}
