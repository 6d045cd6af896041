//! What a video holds, and which of its sound tracks the user means.

use std::fs::File;
use std::io::{self, BufReader};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use gst_tag::language_codes::language_code_iso_639_1;
use serde_json::Value;

use super::program::{Program, location};

pub(super) struct Track {
    /// In FFmpeg's words: `video`, `audio`, `subtitle`, `attachment` or `data`.
    pub kind: String,
    pub codec: String,
    pub channels: u64,
    /// 0 for a lossy codec.
    pub bits: u64,
    /// Such as `default`, `forced` and `attached_pic`.
    pub flags: Vec<String>,
    pub tags: Vec<(String, String)>,
}

impl Track {
    fn from_json(stream: &Value) -> Self {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let entries = |name: &str| stream[name].as_object().into_iter().flatten();
        let raw_bits = text(&stream["bits_per_raw_sample"]).parse().ok();
        Self {
            kind: text(&stream["codec_type"]),
            codec: text(&stream["codec_name"]),
            channels: stream["channels"].as_u64().unwrap_or(0),
            bits: raw_bits.or(stream["bits_per_sample"].as_u64()).unwrap_or(0),
            flags: entries("disposition")
                .filter(|(_, set)| **set == 1)
                .map(|(name, _)| name.clone())
                .collect(),
            tags: entries("tags").map(|(name, value)| (name.clone(), text(value))).collect(),
        }
    }

    pub fn has_flag(&self, name: &str) -> bool {
        self.flags.iter().any(|flag| flag == name)
    }

    pub fn tag(&self, name: &str) -> Option<&str> {
        self.tags.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
    }
}

pub(super) struct Probed {
    /// In the file's order.
    pub tracks: Vec<Track>,
    pub duration: Option<Duration>,
    /// The major version of the installed FFmpeg's libavformat.
    pub libavformat: Option<u64>,
}

pub(super) fn probe(file: &File) -> Result<Probed> {
    let (reader, writer) = io::pipe()?;
    let mut command = Command::new("ffprobe");
    command.args(["-v", "error", "-of", "json", "-show_streams", "-show_format", "-show_library_versions"]);
    command.arg(location(file));
    command.stdin(Stdio::null()).stdout(writer);
    let program = Program::start(command)?;
    let report = serde_json::from_reader::<_, Value>(BufReader::new(reader));
    program.wait()?;
    let report = report.context("ffprobe's report cannot be read")?;
    let seconds = report["format"]["duration"].as_str().and_then(|seconds| seconds.parse().ok());
    let tracks = report["streams"].as_array().into_iter().flatten().map(Track::from_json).collect();
    let mut libraries = report["library_versions"].as_array().into_iter().flatten();
    Ok(Probed {
        tracks,
        duration: seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()),
        libavformat: libraries
            .find(|library| library["name"] == "libavformat")
            .and_then(|library| library["major"].as_u64()),
    })
}

/// The index of the sound track with this number or language, or else of the one that players start with.
pub(super) fn choose(tracks: &[Track], wanted: Option<&str>) -> Result<usize> {
    let sounds = Vec::from_iter((0..tracks.len()).filter(|&index| tracks[index].kind == "audio"));
    ensure!(!sounds.is_empty(), "it holds no audio");
    let Some(wanted) = wanted else {
        return Ok(*sounds.iter().find(|&&index| tracks[index].has_flag("default")).unwrap_or(&sounds[0]));
    };
    let language = |index: usize| tracks[index].tag("language").unwrap_or("und");
    let found = match wanted.parse::<usize>() {
        Ok(number) => number.checked_sub(1).and_then(|place| sounds.get(place)),
        Err(_) => sounds.iter().find(|&&index| shortest_code(language(index)) == shortest_code(wanted)),
    };
    found.copied().with_context(|| {
        let list = (1..).zip(&sounds).map(|(number, &index)| format!("{number} ({})", language(index)));
        format!("it has no sound track \"{wanted}\", only {}", Vec::from_iter(list).join(", "))
    })
}

/// German is `de`, `deu` and `ger`.
fn shortest_code(language: &str) -> String {
    let language = language.to_lowercase();
    language_code_iso_639_1(&language).map_or(language, |code| code.to_string())
}
