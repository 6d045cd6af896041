//! Builds the FFmpeg command that copies a video, with the processed audio in place of a track or beside it.

use std::fs::File;
use std::io::Write;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::container::Container::{self, *};
use crate::encoder::muxer_args;
use crate::encoding::{Codec, Encoding, MAX_FLAC_CHANNELS};
use crate::ffmpeg::{MediaInfo, Track, TrackKind, WAV_STREAM_ARGS, can_convert, fd_path};
use crate::input::temporary_file;
use crate::media::Media;
use crate::tags::{extract_cover, is_stale, is_technical, lost_tags_warning};
use crate::verify::TrackCounts;

/// The processed audio is the only stream of FFmpeg's second input.
const PROCESSED_STREAM: &str = "1:0";
const TEXT_SUBTITLES: &str = "subrip ass ssa webvtt mov_text text";
const DEFAULT_FLAC_LAYOUTS: &str =
    "unknown mono stereo 3.0 quad quad(side) 5.0 5.0(side) 5.1 5.1(side) 6.1 7.1";

/// Returns the codec that an unprocessed track gets in `container`, which may be `copy`, or `None` if it is left out.
fn output_codec(container: Container, track: &Track) -> Result<Option<&'static str>> {
    let is_one_of = |codecs: &str| codecs.split(' ').any(|codec| codec == track.codec);
    let audio_codecs = match container {
        Matroska => {
            "aac ac3 alac dts eac3 flac mlp mp1 mp2 mp3 opus pcm_f32le pcm_f64le pcm_s16be pcm_s16le pcm_s24be pcm_s24le \
             pcm_s32be pcm_s32le pcm_u8 truehd tta vorbis wavpack wmav1 wmav2"
        }
        Mp4 => "aac ac3 alac dts eac3 flac mp2 mp3 opus truehd vorbis",
        _ => "opus vorbis",
    };
    // Text subtitles of any other kind are converted to the first codec of the list.
    let subtitle_codecs = match container {
        Matroska => {
            "subrip ass ssa webvtt text dvd_subtitle dvb_subtitle hdmv_pgs_subtitle hdmv_text_subtitle"
        }
        Mp4 => "mov_text dvd_subtitle",
        _ => "webvtt",
    };
    // In MP4, FLAC cannot store a channel mask.
    let layout = track.channel_layout.as_deref().unwrap_or("unknown");
    let has_default_layout = DEFAULT_FLAC_LAYOUTS.split(' ').any(|default| default == layout);
    let fits_flac = track.channels <= MAX_FLAC_CHANNELS
        && (container == Matroska || (container == Mp4 && has_default_layout));
    Ok(match track.kind {
        _ if track.is_empty() || (track.codec.is_empty() && track.kind != TrackKind::Attachment) => None,
        TrackKind::Video if track.is_cover() && (container == WebM || !is_one_of("mjpeg png bmp")) => None,
        TrackKind::Video => {
            ensure!(
                container != WebM || is_one_of("vp8 vp9 av1"),
                "WebM cannot hold its {} picture, which is only copied; mkv holds the most kinds",
                track.codec
            );
            Some("copy")
        }
        TrackKind::Audio if is_one_of(audio_codecs) => Some("copy"),
        TrackKind::Audio if fits_flac => Some("flac"),
        TrackKind::Subtitle if is_one_of(subtitle_codecs) => Some("copy"),
        TrackKind::Subtitle if is_one_of(TEXT_SUBTITLES) => subtitle_codecs.split(' ').next(),
        TrackKind::Attachment if container == Matroska => Some("copy"),
        _ => None,
    })
}

pub(crate) struct Remux {
    /// The command reads the processed audio from its standard input.
    pub command: Command,
    pub warnings: Vec<String>,
    /// The temporary files of the covers, which must stay open until FFmpeg has read them.
    cover_files: Vec<File>,
    pub tracks: TrackCounts,
    container: Container,
    /// The title of the processed track, if the original track is kept too.
    added_title: Option<String>,
    next_stream: usize,
}

impl Remux {
    pub fn new(
        media: &Media,
        container: Container,
        added_title: Option<String>,
        encoding: &Encoding,
        output: &File,
    ) -> Result<Self> {
        let info = &media.info;
        let (file, selected) =
            media.input.file().zip(media.track()).context("a video needs a file to read")?;
        let mut command = media.timed_command(file, selected)?;
        // Before FFmpeg 6, Opus in Matroska comes early by the encoder's delay.
        if encoding.codec == Codec::Opus && info.is_before_ffmpeg_6() {
            command.args(["-itsoffset", "0.0065"]);
        }
        command.args(WAV_STREAM_ARGS).args(["-c", "copy"]);
        let mut remux = Self {
            command,
            warnings: Vec::new(),
            cover_files: Vec::new(),
            tracks: TrackCounts::default(),
            container,
            added_title,
            next_stream: 0,
        };

        let mut covers = Vec::new();
        for track in &info.tracks {
            let is_selected = track.index == selected.index;
            if is_selected {
                remux.add_processed(track, encoding);
            }
            // An MP4 file's chapters and time code also appear as tracks, but FFmpeg writes them anew.
            let is_regenerated = track.kind == TrackKind::Data
                && info.demuxer() == "mov"
                && (track.codec_tag_string == "text" || track.tag("timecode").is_some());
            let is_replaced = is_selected && remux.added_title.is_none();
            if track.is_cover() && container == Matroska {
                covers.push(track);
            } else if !is_regenerated && !is_replaced {
                remux.add_unprocessed(media, track, is_selected)?;
            }
        }
        // FFmpeg reads Matroska's covers as video tracks, and would write them as such. Attachments come last.
        for track in covers {
            remux.attach_cover(track, &extract_cover(file, track, &media.interrupt)?)?;
        }

        // Without this mapping, FFmpeg drops the creation time. Ogg keeps the file's tags with the track.
        let global_tags =
            if info.demuxer() == "ogg" { format!("0:s:{}", selected.index) } else { "0:g".into() };
        remux.command.args(["-map_metadata:g", &global_tags]);
        // FFmpeg 9 joins a time that the file holds twice, and cannot then parse it.
        if let Some((time, _)) = info.tag("creation_time").and_then(|times| times.split_once(';')) {
            remux.command.args(["-metadata", &format!("creation_time={time}")]);
        }
        remux.command.args(muxer_args(media, container, encoding).split(' ')).arg(fd_path(output));
        media.use_all_tracks(&mut remux.command);
        Ok(remux)
    }

    /// Maps the input stream `source` to the output, with the tags and flags of `track`. Returns its output index.
    fn map(&mut self, source: &str, track: &Track) -> usize {
        let stream = self.next_stream;
        self.next_stream += 1;
        self.tracks.video += usize::from(track.is_video());
        self.tracks.audio += usize::from(track.kind == TrackKind::Audio);
        let mut flags = Vec::from_iter(track.flags());
        // An added track becomes the only default audio track.
        if self.added_title.is_some() && track.kind == TrackKind::Audio {
            flags.retain(|&flag| flag != "default");
            flags.extend((source == PROCESSED_STREAM).then_some("default"));
        }
        let flags = if flags.is_empty() { "0".into() } else { flags.join("+") };
        self.command.args(["-map", source, &format!("-disposition:{stream}"), &flags]);
        self.command.args([format!("-map_metadata:s:{stream}"), format!("0:s:{}", track.index)]);
        // Players show an MP4 track's handler name as its title.
        if let Some(title) = track.tag("title").filter(|_| self.container == Mp4) {
            self.set_tag(stream, "handler_name", title);
        }
        stream
    }

    /// Sets a tag of an output stream. An empty value removes the tag.
    fn set_tag(&mut self, stream: usize, name: &str, value: &str) {
        self.command.args([format!("-metadata:s:{stream}"), format!("{name}={value}")]);
    }

    fn add_processed(&mut self, original: &Track, encoding: &Encoding) {
        self.tracks.processed_index = self.tracks.audio;
        let stream = self.map(PROCESSED_STREAM, original);
        encoding.add_args(&mut self.command, stream);
        for name in original.tags.keys().filter(|name| is_stale(name) || is_technical(name)) {
            self.set_tag(stream, name, "");
        }
        if let Some(title) = self.added_title.clone() {
            self.set_tag(stream, "title", &title);
            if self.container == Mp4 {
                self.set_tag(stream, "handler_name", &title);
            }
        }
    }

    fn add_unprocessed(&mut self, media: &Media, track: &Track, is_selected: bool) -> Result<()> {
        let index = track.index;
        let codec = match &*track.codec {
            _ if track.is_cover() => "cover",
            "" => "unknown",
            codec => codec,
        };
        let warning = match output_codec(self.container, track)? {
            Some(new_codec)
                if track.kind == TrackKind::Subtitle
                    && new_codec != "copy"
                    && !can_convert(codec, new_codec, &media.interrupt)? =>
            {
                format!(
                    "this FFmpeg cannot convert the subtitles in stream {index} from {codec} to {new_codec}, so they are left out"
                )
            }
            Some(new_codec) => {
                let stream = self.map(&format!("0:{index}"), track);
                if new_codec == "copy" {
                    return Ok(());
                }
                self.command.args([&format!("-c:{stream}"), new_codec]);
                format!("the format cannot hold stream {index} ({codec}), so it becomes {new_codec}")
            }
            None if track.is_empty() && media.packets.has_track(index) => {
                ensure!(
                    track.kind != TrackKind::Video,
                    "FFmpeg finds no key frame in its picture; write a format of sound alone, such as FLAC"
                );
                format!("FFmpeg cannot read stream {index} ({codec}), so it is left out")
            }
            None if track.is_empty() => format!("stream {index} is empty, so it is left out"),
            None => {
                ensure!(!is_selected, "the format cannot hold the original {codec} track; write mkv");
                format!("the format cannot hold stream {index} ({codec}), so it is left out")
            }
        };
        self.warnings.push(warning);
        Ok(())
    }

    fn attach_cover(&mut self, track: &Track, image: &[u8]) -> Result<()> {
        let mut file = temporary_file()?;
        file.write_all(image)?;
        let stream = self.next_stream + self.cover_files.len();
        let image_type = track.codec.replace("mjpeg", "jpeg");
        self.command.args(["-attach", &fd_path(&file)]);
        self.set_tag(stream, "filename", track.tag("filename").unwrap_or(&format!("cover.{image_type}")));
        self.set_tag(stream, "mimetype", &format!("image/{image_type}"));
        self.cover_files.push(file);
        Ok(())
    }
}

/// Returns warnings for the tags and the rotation that `output` has lost. What is kept depends on FFmpeg's version.
pub(crate) fn metadata_warnings(input: &MediaInfo, output: &MediaInfo) -> Vec<String> {
    let mut lost_tags = Vec::new();
    for (name, value) in &input.format.tags {
        let is_kept = output.tag(name).is_some() || output.format.tags.values().any(|kept| kept == value);
        if !is_kept && !is_stale(name) && !is_technical(name) {
            lost_tags.push(name.clone());
        }
    }
    let mut warnings = Vec::from_iter(lost_tags_warning(&lost_tags));
    let rotation = |info: &MediaInfo| info.tracks.iter().map(Track::rotation).find(|&degrees| degrees != 0);
    if rotation(input) != rotation(output) {
        warnings.push(
            "this FFmpeg cannot store the picture's rotation in this format, so it is lost; write mp4".into(),
        );
    }
    warnings
}
