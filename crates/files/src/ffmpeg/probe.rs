//! What a file holds, as `ffprobe` reports it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use gst_tag::language_codes::language_code_iso_639_1;
use serde::Deserialize;
use stereofield_os::interrupt::Interrupt;

use super::{Pipe, Program, input, layout_option};

/// FFmpeg's names of the lossless codecs, besides PCM.
const LOSSLESS_CODECS: &str =
    "alac ape flac mlp mp4als osq ralf s302m shorten tak truehd tta wavpack wmalossless";
/// Lets FFmpeg read up to 256 MiB, and not just a few seconds, to learn what a file holds. It keeps that in memory.
const LONG_PROBE: [&str; 4] = ["-probesize", "256Mi", "-analyzeduration", "86400M"];

pub(crate) type Tags = BTreeMap<String, String>;

#[derive(Clone, Copy, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Video,
    Audio,
    Subtitle,
    Attachment,
    #[default]
    #[serde(other)]
    Data,
}

/// The names are ffprobe's, which gives some numbers as text.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Track {
    pub index: usize,
    #[serde(rename = "codec_type")]
    pub kind: Kind,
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
    duration_ts: Option<i64>,
    disposition: BTreeMap<String, u8>,
    side_data_list: Vec<serde_json::Value>,
    pub tags: Tags,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Chapter {
    start_time: String,
    end_time: String,
    pub tags: Tags,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Format {
    format_name: String,
    probe_score: u32,
    duration: String,
    pub tags: Tags,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Contents {
    #[serde(rename = "streams")]
    pub tracks: Vec<Track>,
    pub chapters: Vec<Chapter>,
    pub format: Format,
    packets: Vec<serde_json::Value>,
    library_versions: Vec<serde_json::Value>,
    /// Whether only a long probe finds all the tracks.
    #[serde(skip)]
    starts_late: bool,
}

fn tag<'a>(tags: &'a Tags, name: &str) -> Option<&'a str> {
    tags.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
}

fn seconds(text: &str) -> Option<Duration> {
    Duration::try_from_secs_f64(text.parse().ok()?).ok()
}

impl Chapter {
    pub fn span(&self) -> [Duration; 2] {
        [&self.start_time, &self.end_time].map(|time| seconds(time).unwrap_or_default())
    }
}

impl Track {
    pub fn tag(&self, name: &str) -> Option<&str> {
        tag(&self.tags, name)
    }

    /// Such as `default`, `forced` and `attached_pic`.
    pub fn flags(&self) -> impl Iterator<Item = &str> {
        self.disposition.iter().filter(|(_, is_set)| **is_set == 1).map(|(name, _)| name.as_str())
    }

    pub fn is_cover(&self) -> bool {
        self.flags().any(|flag| flag == "attached_pic")
    }

    /// A broadcast announces tracks of which it sends nothing.
    pub fn is_empty(&self) -> bool {
        match self.kind {
            Kind::Audio => self.channels == 0 || self.rate() == 0,
            Kind::Video => self.width == 0,
            _ => false,
        }
    }

    /// The layout as FFmpeg's filters take it, if the track has one.
    pub fn speakers(&self) -> Option<&str> {
        self.channel_layout.as_deref().filter(|&name| name != "unknown").map(layout_option)
    }

    pub fn rate(&self) -> u32 {
        self.sample_rate.parse().unwrap_or(0)
    }

    /// The bits of each decoded sample, and whether it is a float.
    pub fn depth(&self) -> (u16, bool) {
        let own =
            self.bits_per_raw_sample.parse().ok().or(Some(self.bits_per_sample)).filter(|&bits| bits > 16);
        match self.sample_fmt.trim_end_matches('p') {
            "u8" => (8, false),
            "s16" => (16, false),
            "s32" | "s64" => (own.unwrap_or(32), false),
            "dbl" => (64, true),
            _ => (32, true),
        }
    }

    pub fn is_lossless(&self) -> bool {
        self.codec.starts_with("pcm_")
            || LOSSLESS_CODECS.split(' ').any(|codec| codec == self.codec)
            || self.profile.starts_with("DTS-HD MA")
    }

    /// Matroska notes where a track ends in a tag, as `hours:minutes:seconds`.
    pub fn duration(&self) -> Option<Duration> {
        let from_tag = || {
            let mut fields = self.tag("DURATION")?.split(':');
            fields.try_fold(Duration::ZERO, |sum, field| sum.checked_mul(60)?.checked_add(seconds(field)?))
        };
        let start = seconds(&self.start_time).unwrap_or_default();
        from_tag().map(|end| end.saturating_sub(start)).or_else(|| seconds(&self.duration))
    }

    /// As many as the file says that it has.
    pub fn frames(&self) -> Option<u64> {
        self.frames_in(self.duration_ts?)
    }

    fn frames_in(&self, ticks: i64) -> Option<u64> {
        let (above, below) = self.time_base.split_once('/')?;
        let frames = i128::from(ticks) * i128::from(self.rate()) * i128::from(above.parse::<i32>().ok()?);
        frames.checked_div(below.parse().ok()?)?.try_into().ok()
    }

    pub fn rotation(&self) -> i64 {
        self.side_data_list.iter().find_map(|data| data["rotation"].as_i64()).unwrap_or(0).rem_euclid(360)
    }
}

impl Contents {
    pub fn of(file: &File, interrupt: &Interrupt) -> Result<Self> {
        let sections = ["-show_format", "-show_chapters", "-show_library_versions"];
        let contents = Self::ask(file, &sections, interrupt)?;
        // A broadcast describes its picture only at key frames, and some formats do not list their tracks at all.
        let lists_no_tracks = ["mpeg", "flv"].contains(&contents.demuxer());
        if !lists_no_tracks && !contents.tracks.iter().any(Track::is_empty) {
            return Ok(contents);
        }
        let options = [&sections[..], &LONG_PROBE, &["-fflags", "nobuffer"]].concat();
        let longer = Self::ask(file, &options, interrupt)?;
        let known = |contents: &Self| contents.tracks.iter().filter(|track| !track.is_empty()).count();
        Ok(if known(&longer) > known(&contents) { Self { starts_late: true, ..longer } } else { contents })
    }

    /// The input options with which FFmpeg finds the same tracks.
    pub fn probe_options(&self) -> &'static [&'static str] {
        if self.starts_late { &LONG_PROBE } else { &[] }
    }

    fn ask(file: &File, options: &[&str], interrupt: &Interrupt) -> Result<Self> {
        let (mut command, mut report) = (Command::new("ffprobe"), Vec::new());
        command.args(["-v", "level+error", "-of", "json", "-show_streams"]).args(options).args(input(file));
        let mut pipe = Pipe::from_output_of(command.stdin(Stdio::null()), interrupt)?;
        let mut program = Program::start(command)?;
        pipe.read_to_end(&mut report)?;
        match program.finish(interrupt) {
            Err(error) if error.to_string().contains("not on whitelist") => {
                bail!("it is not an audio file, but a playlist, a picture or the like")
            }
            Err(error) if !interrupt.happened() => {
                bail!("it is not an audio file, or it is damaged ({error})")
            }
            ended => drop(ended?),
        }
        serde_json::from_str(&String::from_utf8_lossy(&report)).context("ffprobe's report cannot be read")
    }

    /// FFmpeg's name for the kind of file.
    pub fn demuxer(&self) -> &str {
        self.format.format_name.split(',').next().unwrap_or_default()
    }

    pub fn tag(&self, name: &str) -> Option<&str> {
        tag(&self.format.tags, name)
    }

    pub fn duration(&self) -> Option<Duration> {
        seconds(&self.format.duration)
    }

    /// Whether FFmpeg has only guessed the kind of file, as it may for any bytes at all.
    pub fn is_guessed(&self) -> bool {
        (1..=25).contains(&self.format.probe_score)
    }

    /// FFmpeg misplaces the end of Vorbis that fits into one page, by up to half a block.
    pub fn is_short_vorbis(&self, track: &Track) -> bool {
        self.demuxer() == "ogg"
            && track.codec == "vorbis"
            && track.frames().is_some_and(|frames| frames < 255 * 1024)
    }

    pub fn sounds(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(|track| track.kind == Kind::Audio)
    }

    pub fn has_picture(&self) -> bool {
        self.tracks.iter().any(|track| track.kind == Kind::Video && !track.is_cover() && !track.is_empty())
    }

    /// Whether FFmpeg expects the timestamps to jump, as they do in recordings of television and on discs.
    pub fn is_broadcast(&self) -> bool {
        ["mpegts", "mpeg"].contains(&self.demuxer())
    }

    pub fn is_before_ffmpeg_6(&self) -> bool {
        let formats = self.library_versions.iter().find(|library| library["name"] == "libavformat");
        formats.and_then(|library| library["major"].as_u64()).is_some_and(|major| major < 60)
    }

    /// The length without the encoder's padding, where FFmpeg may decode that too.
    pub fn unpadded_frames(&self, file: &File, track: &Track, interrupt: &Interrupt) -> Option<u64> {
        if self.is_short_vorbis(track) {
            return track.frames();
        }
        let edited = track.frames().filter(|_| self.demuxer() == "mov" && track.codec == "aac")?;
        let itunes = self
            .tag("iTunSMPB")
            .and_then(|counts| u64::from_str_radix(counts.split_whitespace().nth(3)?, 16).ok());
        // The edit list often counts in milliseconds, but the track's own length, with its delay, is exact.
        let exact = || {
            let index = track.index.to_string();
            let options = [
                "-advanced_editlist",
                "0",
                "-select_streams",
                &index,
                "-show_packets",
                "-read_intervals",
                "%+#1",
            ];
            let whole = Self::ask(file, &options, interrupt).ok()?;
            let frames = track.frames_in(
                whole.tracks.first()?.duration_ts?.checked_add(whole.packets.first()?["pts"].as_i64()?)?,
            )?;
            (frames.abs_diff(edited) <= u64::from(track.rate()) / 500).then_some(frames)
        };
        itunes.filter(|&frames| frames > 0).or_else(exact).or(Some(edited))
    }

    /// The sound track with this number or language, or else the one that players start with.
    pub fn choose(&self, wanted: Option<&str>) -> Result<&Track> {
        let sounds = Vec::from_iter(self.sounds());
        let filled = || sounds.iter().copied().filter(|track| !track.is_empty());
        let first = filled().next().context("it holds no audio")?;
        let Some(wanted) = wanted else {
            return Ok(filled().find(|track| track.flags().any(|flag| flag == "default")).unwrap_or(first));
        };
        let language = |track: &Track| track.tag("language").unwrap_or("und").escape_debug().to_string();
        let found = match wanted.parse::<usize>() {
            Ok(number) => number.checked_sub(1).and_then(|place| sounds.get(place).copied()),
            Err(_) => filled().find(|track| shortest_code(&language(track)) == shortest_code(wanted)),
        };
        let track = found.with_context(|| {
            let list = (1..).zip(&sounds).map(|(number, track)| format!("{number} ({})", language(track)));
            format!("it has no sound track \"{wanted}\", only {}", Vec::from_iter(list).join(", "))
        })?;
        ensure!(!track.is_empty(), "its sound track {wanted} is empty");
        Ok(track)
    }
}

/// German is `de`, `deu` and `ger`.
fn shortest_code(language: &str) -> String {
    let language = language.to_lowercase();
    gst::init()
        .ok()
        .and_then(|()| language_code_iso_639_1(&language))
        .map_or(language, |code| code.to_string())
}
