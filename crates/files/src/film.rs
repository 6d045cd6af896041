//! Writes a copy of a film with one sound track replaced or added.

use std::fs::File;
use std::io::Write;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use stereofield_os::interrupt::Interrupt;

use crate::container::Video;
use crate::encoding::Encoding;
use crate::ffmpeg::{Contents, Kind, Track, WAV_STREAM, location};
use crate::input::scratch_file;
use crate::reader::Source;
use crate::tags::{cover, is_stale, is_technical, left_out};
use crate::verify::Tracks;

/// The new sound is the only stream of FFmpeg's second input.
const PROCESSED: &str = "1:0";
const TEXT_SUBTITLES: &str = "subrip ass ssa webvtt mov_text text";
const FLAC_LAYOUTS: &str = "unknown mono stereo 3.0 quad quad(side) 5.0 5.0(side) 5.1 5.1(side) 6.1 7.1";

pub(crate) struct Film<'a> {
    pub source: &'a Source,
    pub format: Video,
    /// The name of the processed track, if it goes beside the old one.
    pub added_as: Option<String>,
}

pub(crate) struct Muxing {
    pub command: Command,
    pub warnings: Vec<String>,
    /// They must stay open until FFmpeg has read them.
    pub covers: Vec<File>,
    pub tracks: Tracks,
}

/// What becomes of a track.
enum Fate {
    Copied,
    Converted(&'static str),
    LeftOut,
}

fn fate(format: Video, track: &Track) -> Result<Fate> {
    let is = |codecs: &str| codecs.split(' ').any(|codec| codec == track.codec);
    let (sounds, subtitles, text) = match format {
        Video::Matroska => (
            "aac ac3 alac dts eac3 flac mlp mp1 mp2 mp3 opus pcm_f32le pcm_f64le pcm_s16be pcm_s16le pcm_s24be pcm_s24le \
             pcm_s32be pcm_s32le pcm_u8 truehd tta vorbis wavpack wmav1 wmav2",
            "subrip ass ssa webvtt text dvd_subtitle dvb_subtitle hdmv_pgs_subtitle hdmv_text_subtitle",
            "subrip",
        ),
        Video::Mp4 => {
            ("aac ac3 alac dts eac3 flac mp2 mp3 opus truehd vorbis", "mov_text dvd_subtitle", "mov_text")
        }
        Video::WebM => ("opus vorbis", "webvtt", "webvtt"),
    };
    // In MP4, FLAC has no place to name its loudspeakers.
    let is_usual = |layout| FLAC_LAYOUTS.split(' ').any(|usual| usual == layout);
    let holds_as_flac = track.channels <= 8
        && (format == Video::Matroska
            || format == Video::Mp4 && track.channel_layout.as_deref().is_none_or(is_usual));
    Ok(match track.kind {
        _ if track.is_empty() || track.codec.is_empty() && track.kind != Kind::Attachment => Fate::LeftOut,
        Kind::Video if track.is_cover() && (format == Video::WebM || !is("mjpeg png bmp")) => Fate::LeftOut,
        Kind::Video => {
            ensure!(
                format != Video::WebM || is("vp8 vp9 av1"),
                "WebM cannot hold its {} picture, which is only copied; mkv holds the most kinds",
                track.codec
            );
            Fate::Copied
        }
        Kind::Audio if is(sounds) => Fate::Copied,
        Kind::Audio if holds_as_flac => Fate::Converted("flac"),
        Kind::Subtitle if is(subtitles) => Fate::Copied,
        Kind::Subtitle if is(TEXT_SUBTITLES) => Fate::Converted(text),
        Kind::Attachment if format == Video::Matroska => Fate::Copied,
        _ => Fate::LeftOut,
    })
}

impl Film<'_> {
    /// The command takes the new sound on its standard input.
    pub fn muxing(&self, encoding: &Encoding, output: &File, interrupt: &Interrupt) -> Result<Muxing> {
        let Self { source, format, added_as } = self;
        let (file, chosen) =
            source.input.file().zip(source.track()).context("a video needs a file to read")?;
        let (mut command, mut warnings, mut covers) =
            (source.film_command(file, chosen)?, Vec::new(), Vec::new());
        // Before FFmpeg 6, Opus in Matroska comes early by the encoder's delay.
        if encoding.is_opus() && source.contents.is_before_ffmpeg_6() {
            command.args(["-itsoffset", "0.0065"]);
        }
        command.args(WAV_STREAM).args(["-c", "copy"]);
        let mut places = 0..;
        let mut tracks = Tracks::default();
        let mut add = |command: &mut Command, stream: &str, track: &Track, is_default: Option<bool>| {
            let place = places.next().unwrap_or_default();
            if stream == PROCESSED {
                tracks.processed = tracks.sounds;
            }
            tracks.count(track);
            let flags = track.flags().filter(|&flag| flag != "default" || is_default.is_none());
            let flags =
                Vec::from_iter(flags.chain((is_default == Some(true)).then_some("default"))).join("+");
            command.args([
                "-map",
                stream,
                &format!("-map_metadata:s:{place}"),
                &format!("0:s:{}", track.index),
            ]);
            command
                .args([format!("-disposition:{place}"), if flags.is_empty() { "0".into() } else { flags }]);
            // MP4's players show the handler's name.
            if let Some(title) = track.tag("title").filter(|_| *format == Video::Mp4) {
                command.args([format!("-metadata:s:{place}"), format!("handler_name={title}")]);
            }
            place
        };
        for track in &source.contents.tracks {
            let (index, codec) = (track.index, &track.codec);
            if index == chosen.index {
                let place = add(&mut command, PROCESSED, track, added_as.as_ref().map(|_| true));
                encoding.apply(&mut command, place);
                let old = track
                    .tags
                    .keys()
                    .filter(|name| is_stale(name) || is_technical(name))
                    .map(|name| format!("{name}="));
                let keys = if *format == Video::Mp4 { &["title", "handler_name"][..] } else { &["title"] };
                let names =
                    added_as.iter().flat_map(|name| keys.iter().map(move |key| format!("{key}={name}")));
                command.args(old.chain(names).flat_map(|tag| [format!("-metadata:s:{place}"), tag]));
            }
            // An MP4's chapters and time code come as tracks too, and are written anew.
            let is_rewritten = track.kind == Kind::Data
                && source.contents.demuxer() == "mov"
                && (track.codec_tag_string == "text" || track.tag("timecode").is_some());
            if is_rewritten || (index == chosen.index && added_as.is_none()) {
                continue;
            } else if track.is_cover() && *format == Video::Matroska {
                let mut picture = scratch_file()?;
                picture.write_all(&cover(file, track, interrupt)?)?;
                covers.push((track, picture));
                continue;
            }
            let is_default = added_as.as_ref().filter(|_| track.kind == Kind::Audio).map(|_| false);
            let what = if track.is_cover() {
                "cover"
            } else if codec.is_empty() {
                "unknown"
            } else {
                codec
            };
            match fate(*format, track)? {
                Fate::Copied => drop(add(&mut command, &format!("0:{index}"), track, is_default)),
                Fate::Converted(new) => {
                    let place = add(&mut command, &format!("0:{index}"), track, is_default);
                    command.args([&format!("-c:{place}"), new]);
                    warnings
                        .push(format!("the format cannot hold stream {index} ({what}), so it becomes {new}"));
                }
                Fate::LeftOut if track.is_empty() && source.packets.has_track(index) => {
                    ensure!(
                        track.kind != Kind::Video,
                        "FFmpeg finds no key frame in its picture; write a format of sound alone, such as FLAC"
                    );
                    warnings.push(format!("FFmpeg cannot read stream {index} ({what}), so it is left out"));
                }
                Fate::LeftOut if track.is_empty() => {
                    warnings.push(format!("stream {index} is empty, so it is left out"))
                }
                Fate::LeftOut => {
                    ensure!(
                        index != chosen.index,
                        "the format cannot hold the original {what} track; write mkv"
                    );
                    warnings
                        .push(format!("the format cannot hold stream {index} ({what}), so it is left out"));
                }
            }
        }
        // FFmpeg reads Matroska's covers as pictures, and would write them as a second video.
        for (place, (track, file)) in places.zip(&covers) {
            let (option, codec) = (format!("-metadata:s:{place}"), track.codec.replace("mjpeg", "jpeg"));
            let name = track.tag("filename").map_or(format!("cover.{codec}"), str::to_owned);
            command.args(["-attach", &location(file), &option, &format!("filename={name}")]);
            command.args([option, format!("mimetype=image/{codec}")]);
        }
        // Unless it is told to, FFmpeg drops the time at which a film was made. Ogg keeps its tags with the track.
        let is_ogg = source.contents.demuxer() == "ogg";
        command
            .args(["-map_metadata:g", &if is_ogg { format!("0:s:{}", chosen.index) } else { "0:g".into() }]);
        // A phone's place and time are in tags that MP4 holds only in Apple's way.
        let has_keys = source.contents.format.tags.keys().any(|name| name.starts_with("com."));
        let flags = if has_keys { "+faststart+use_metadata_tags" } else { "+faststart" };
        command.args(match format {
            Video::Matroska => vec!["-f", "matroska"],
            // Older FFmpeg takes FLAC and TrueHD in MP4 for experiments.
            Video::Mp4 => vec!["-f", "mp4", "-movflags", flags, "-strict", "experimental"],
            Video::WebM => vec!["-f", "webm"],
        });
        source.use_all_tracks(command.arg(location(output)));
        let covers = covers.into_iter().map(|(_, file)| file).collect();
        Ok(Muxing { command, warnings, covers, tracks })
    }

    /// What a container keeps depends on FFmpeg's version, so the finished film is asked.
    pub fn losses(&self, new: &Contents) -> Vec<String> {
        let rotation =
            |contents: &Contents| contents.tracks.iter().map(Track::rotation).find(|&degrees| degrees != 0);
        let old = &self.source.contents;
        let tags =
            Vec::from_iter(old.format.tags.iter().filter(|(name, _)| !is_stale(name) && !is_technical(name)));
        let is_kept =
            |name, value| new.tag(name).is_some() || new.format.tags.values().any(|kept| kept == value);
        let lost = tags.into_iter().filter(|(name, value)| !is_kept(name, *value));
        let tags = left_out(&Vec::from_iter(lost.map(|(name, _)| name.clone())));
        let turned =
            "this FFmpeg cannot note the picture's rotation in this format, so it will lie turned; write mp4";
        tags.into_iter().chain((rotation(old) != rotation(new)).then(|| turned.to_owned())).collect()
    }
}
