//! The tracks, chapters and tags of a file, as `ffprobe` reports them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use gst_tag::language_codes::language_code_iso_639_1;
use serde::Deserialize;
use stereofield_os::interrupt::Interrupt;

use super::command::ffprobe;
use super::subprocess::Subprocess;

/// FFmpeg's names of the lossless codecs, besides PCM.
const LOSSLESS_CODECS: &str =
    "alac ape flac mlp mp4als osq ralf s302m shorten tak truehd tta wavpack wmalossless";
/// These arguments let FFmpeg probe up to 256 MiB instead of a few seconds. It holds that data in memory.
const LONG_PROBE_ARGS: [&str; 4] = ["-probesize", "256Mi", "-analyzeduration", "86400M"];

pub(crate) type TagMap = BTreeMap<String, String>;

#[derive(Clone, Copy, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TrackKind {
    Video,
    Audio,
    Subtitle,
    Attachment,
    #[default]
    #[serde(other)]
    Data,
}

/// One stream of a file. The fields follow ffprobe's JSON, which gives some numbers as strings.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Track {
    pub index: usize,
    #[serde(rename = "codec_type")]
    pub kind: TrackKind,
    #[serde(rename = "codec_name")]
    pub codec: String,
    profile: String,
    pub codec_tag_string: String,
    pub channels: usize,
    pub channel_layout: Option<String>,
    sample_rate: String,
    sample_fmt: String,
    bits_per_sample: u16,
    bits_per_raw_sample: String,
    width: u32,
    time_base: String,
    pub start_pts: Option<i64>,
    start_time: String,
    duration: String,
    pub(super) duration_ts: Option<i64>,
    disposition: BTreeMap<String, u8>,
    side_data_list: Vec<serde_json::Value>,
    pub tags: TagMap,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Chapter {
    start_time: String,
    end_time: String,
    tags: TagMap,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct ContainerInfo {
    format_name: String,
    probe_score: u32,
    duration: String,
    pub tags: TagMap,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct MediaInfo {
    #[serde(rename = "streams")]
    pub tracks: Vec<Track>,
    pub chapters: Vec<Chapter>,
    pub format: ContainerInfo,
    pub(super) packets: Vec<serde_json::Value>,
    library_versions: Vec<serde_json::Value>,
    /// Whether only a long probe finds all the tracks.
    #[serde(skip)]
    needs_long_probe: bool,
}

fn tag<'a>(tags: &'a TagMap, name: &str) -> Option<&'a str> {
    tags.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
}

fn seconds(text: &str) -> Option<Duration> {
    Duration::try_from_secs_f64(text.parse().ok()?).ok()
}

impl Chapter {
    pub fn title(&self) -> &str {
        self.tags.get("title").map_or("", String::as_str)
    }

    pub fn start(&self) -> Duration {
        seconds(&self.start_time).unwrap_or_default()
    }

    pub fn end(&self) -> Duration {
        seconds(&self.end_time).unwrap_or_default()
    }
}

impl Track {
    pub fn tag(&self, name: &str) -> Option<&str> {
        tag(&self.tags, name)
    }

    /// Returns the disposition flags that are set, such as `default`, `forced` and `attached_pic`.
    pub fn flags(&self) -> impl Iterator<Item = &str> {
        self.disposition.iter().filter(|(_, is_set)| **is_set == 1).map(|(name, _)| name.as_str())
    }

    pub fn is_cover(&self) -> bool {
        self.flags().any(|flag| flag == "attached_pic")
    }

    /// Returns whether this is a moving picture. FFmpeg presents a cover as a video track too.
    pub fn is_video(&self) -> bool {
        self.kind == TrackKind::Video && !self.is_cover()
    }

    pub fn is_audio_or_video(&self) -> bool {
        matches!(self.kind, TrackKind::Audio | TrackKind::Video)
    }

    /// Returns whether the track has no known format, as when a broadcast announces a track and never sends it.
    pub fn is_empty(&self) -> bool {
        match self.kind {
            TrackKind::Audio => self.channels == 0 || self.rate() == 0,
            TrackKind::Video => self.width == 0,
            _ => false,
        }
    }

    pub fn rate(&self) -> u32 {
        self.sample_rate.parse().unwrap_or(0)
    }

    /// Returns the number of bits in a decoded sample, and whether it is a float.
    pub fn depth(&self) -> (u16, bool) {
        let stated =
            self.bits_per_raw_sample.parse().ok().or(Some(self.bits_per_sample)).filter(|&bits| bits > 16);
        match self.sample_fmt.trim_end_matches('p') {
            "u8" => (8, false),
            "s16" => (16, false),
            "s32" | "s64" => (stated.unwrap_or(32), false),
            "dbl" => (64, true),
            _ => (32, true),
        }
    }

    pub fn is_lossless(&self) -> bool {
        self.codec.starts_with("pcm_")
            || LOSSLESS_CODECS.split(' ').any(|codec| codec == self.codec)
            || self.profile.starts_with("DTS-HD MA")
    }

    /// Returns the track's length. Matroska stores the time of its end in a tag, as `hours:minutes:seconds`.
    pub fn duration(&self) -> Option<Duration> {
        let from_tag = || {
            let mut fields = self.tag("DURATION")?.split(':');
            fields.try_fold(Duration::ZERO, |sum, field| sum.checked_mul(60)?.checked_add(seconds(field)?))
        };
        let start = seconds(&self.start_time).unwrap_or_default();
        from_tag().map(|end| end.saturating_sub(start)).or_else(|| seconds(&self.duration))
    }

    /// Returns the number of audio frames that the file states.
    pub fn frames(&self) -> Option<u64> {
        self.ticks_to_frames(self.duration_ts?)
    }

    pub(super) fn ticks_to_frames(&self, ticks: i64) -> Option<u64> {
        let (numerator, denominator) = self.time_base.split_once('/')?;
        let frames = i128::from(ticks) * i128::from(self.rate()) * i128::from(numerator.parse::<i32>().ok()?);
        frames.checked_div(denominator.parse().ok()?)?.try_into().ok()
    }

    pub fn rotation(&self) -> i64 {
        self.side_data_list.iter().find_map(|data| data["rotation"].as_i64()).unwrap_or(0).rem_euclid(360)
    }
}

impl MediaInfo {
    pub fn probe(file: &File, interrupt: &Interrupt) -> Result<Self> {
        let sections = ["-show_format", "-show_chapters", "-show_library_versions"];
        let info = Self::run_ffprobe(file, &sections, interrupt)?;
        // A broadcast describes its video only at key frames, and some formats do not list their tracks at all.
        let lists_no_tracks = ["mpeg", "flv"].contains(&info.demuxer());
        if !lists_no_tracks && !info.tracks.iter().any(Track::is_empty) {
            return Ok(info);
        }
        let options = [&sections[..], &LONG_PROBE_ARGS, &["-fflags", "nobuffer"]].concat();
        let longer = Self::run_ffprobe(file, &options, interrupt)?;
        let known = |info: &Self| info.tracks.iter().filter(|track| !track.is_empty()).count();
        Ok(if known(&longer) > known(&info) { Self { needs_long_probe: true, ..longer } } else { info })
    }

    /// Returns the input arguments with which FFmpeg finds the same tracks as this probe.
    pub fn probe_args(&self) -> &'static [&'static str] {
        if self.needs_long_probe { &LONG_PROBE_ARGS } else { &[] }
    }

    pub(super) fn run_ffprobe(file: &File, options: &[&str], interrupt: &Interrupt) -> Result<Self> {
        let command = ffprobe(file, &[&["-of", "json", "-show_streams"], options].concat());
        let (mut ffprobe, mut stdout) = Subprocess::spawn_piped(command, interrupt)?;
        let mut report = Vec::new();
        stdout.read_to_end(&mut report)?;
        match ffprobe.wait() {
            Err(error) if error.to_string().contains("not on whitelist") => {
                bail!("it is not an audio file, but a playlist, a picture or the like")
            }
            Err(error) if !interrupt.happened() => {
                bail!("it is not an audio file, or it is damaged ({error})")
            }
            result => result?,
        };
        serde_json::from_str(&String::from_utf8_lossy(&report)).context("ffprobe's report cannot be read")
    }

    /// Returns FFmpeg's name for the container format.
    pub fn demuxer(&self) -> &str {
        self.format.format_name.split(',').next().unwrap_or_default()
    }

    pub fn tag(&self, name: &str) -> Option<&str> {
        tag(&self.format.tags, name)
    }

    pub fn duration(&self) -> Option<Duration> {
        seconds(&self.format.duration)
    }

    /// Returns whether FFmpeg has only guessed the container format, as it may for any bytes at all.
    pub fn is_format_guessed(&self) -> bool {
        (1..=25).contains(&self.format.probe_score)
    }

    /// Returns whether the track is Vorbis that may fit in one page. FFmpeg misplaces its end by up to half a block.
    pub fn is_short_vorbis(&self, track: &Track) -> bool {
        self.demuxer() == "ogg"
            && track.codec == "vorbis"
            && track.frames().is_some_and(|frames| frames < 255 * 1024)
    }

    pub fn track(&self, index: usize) -> Option<&Track> {
        self.tracks.iter().find(|track| track.index == index)
    }

    pub fn audio_tracks(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(|track| track.kind == TrackKind::Audio)
    }

    pub fn has_video(&self) -> bool {
        self.tracks.iter().any(|track| track.is_video() && !track.is_empty())
    }

    pub fn is_before_ffmpeg_6(&self) -> bool {
        let formats = self.library_versions.iter().find(|library| library["name"] == "libavformat");
        formats.and_then(|library| library["major"].as_u64()).is_some_and(|major| major < 60)
    }

    /// Returns the audio track with the number or language in `selector`, or else the default track.
    pub fn choose_audio_track(&self, selector: Option<&str>) -> Result<&Track> {
        let audio_tracks = Vec::from_iter(self.audio_tracks());
        let usable = || audio_tracks.iter().copied().filter(|track| !track.is_empty());
        let first = usable().next().context("it holds no audio")?;
        let Some(selector) = selector else {
            return Ok(usable().find(|track| track.flags().any(|flag| flag == "default")).unwrap_or(first));
        };
        let language = |track: &Track| track.tag("language").unwrap_or("und").escape_debug().to_string();
        let found = match selector.parse::<usize>() {
            Ok(number) => number.checked_sub(1).and_then(|index| audio_tracks.get(index).copied()),
            Err(_) => usable().find(|track| shortest_code(&language(track)) == shortest_code(selector)),
        };
        let track = found.with_context(|| {
            let list =
                (1..).zip(&audio_tracks).map(|(number, track)| format!("{number} ({})", language(track)));
            format!("it has no sound track \"{selector}\", only {}", Vec::from_iter(list).join(", "))
        })?;
        ensure!(!track.is_empty(), "its sound track {selector} is empty");
        Ok(track)
    }
}

/// Returns a language's two-letter code if it has one, so that `de`, `deu` and `ger` compare equal.
fn shortest_code(language: &str) -> String {
    let language = language.to_lowercase();
    let code = gst::init().ok().and_then(|()| language_code_iso_639_1(&language));
    code.map_or(language, |code| code.to_string())
}
