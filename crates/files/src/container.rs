//! The output formats, and the options that choose one.

use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::input::is_dash;

#[derive(Clone, Default)]
pub struct Options {
    /// An extension, which counts instead of the output's own.
    pub format: Option<String>,
    /// A lossy encoder's rate, in kbit/s.
    pub kbps: Option<u32>,
    /// A sound track's number, from 1, or its language.
    pub track: Option<String>,
    /// Adds the processed sound to a film, beside the old track.
    pub keeps_original: bool,
    /// Keeps no backup of the file that the output replaces, and makes a batch do finished work again.
    pub force: bool,
}

impl Options {
    pub(crate) fn container(&self, output: &Path) -> Result<Container> {
        ensure!(
            self.format.is_some() || !is_dash(output),
            "standard output needs --format, such as --format wav"
        );
        self.format.as_deref().map_or_else(|| Container::of(output), Container::named)
    }

    pub(crate) fn check(&self, container: Container) -> Result<()> {
        ensure!(
            !self.keeps_original || container.is_video(),
            "--keep-original needs a format that holds several tracks: mkv, mp4 or webm"
        );
        self.kbps.map_or(Ok(()), |kbps| container.check_bit_rate(kbps))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Container {
    Audio(Audio),
    Video(Video),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Audio {
    Wav,
    Flac,
    Aiff,
    Ogg,
    Opus,
    Mp3,
    M4a,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Video {
    Matroska,
    Mp4,
    WebM,
}

const EXTENSIONS: [(&[&str], Container); 10] = [
    (&["wav"], Container::Audio(Audio::Wav)),
    (&["flac"], Container::Audio(Audio::Flac)),
    (&["aiff", "aif"], Container::Audio(Audio::Aiff)),
    (&["ogg", "oga"], Container::Audio(Audio::Ogg)),
    (&["opus"], Container::Audio(Audio::Opus)),
    (&["mp3"], Container::Audio(Audio::Mp3)),
    (&["m4a"], Container::Audio(Audio::M4a)),
    (&["mkv"], Container::Video(Video::Matroska)),
    (&["mp4", "m4v"], Container::Video(Video::Mp4)),
    (&["webm"], Container::Video(Video::WebM)),
];

fn known() -> String {
    EXTENSIONS.map(|(extensions, _)| extensions[0]).join(", ")
}

impl Container {
    pub fn named(name: &str) -> Result<Self> {
        let found = EXTENSIONS.iter().find(|(extensions, _)| extensions.contains(&&*name.to_lowercase()));
        Ok(found.with_context(|| format!("there is no format \"{name}\"; there are {}", known()))?.1)
    }

    pub fn of(path: &Path) -> Result<Self> {
        Self::named(&path.extension().unwrap_or_default().to_string_lossy()).ok().with_context(|| {
            format!(
                "cannot tell a format from the name {}: end it in {}, or give --format",
                path.display(),
                known()
            )
        })
    }

    /// The kbit/s that its encoder takes. `None` for a lossless format.
    pub fn bit_rates(self) -> Option<RangeInclusive<u32>> {
        match self {
            Self::Audio(Audio::Wav | Audio::Flac | Audio::Aiff) => None,
            Self::Audio(Audio::Mp3) => Some(32..=320),
            Self::Audio(Audio::Ogg) => Some(48..=250),
            Self::Audio(Audio::Opus) | Self::Video(Video::Matroska | Video::WebM) => Some(16..=510),
            Self::Audio(Audio::M4a) | Self::Video(Video::Mp4) => Some(16..=1024),
        }
    }

    /// Whether FFmpeg reads it with this demuxer, and it holds lossless sound as well as lossy.
    pub fn is_family(self, demuxer: &str) -> bool {
        match self {
            Self::Audio(Audio::M4a) | Self::Video(Video::Mp4) => demuxer == "mov",
            Self::Audio(Audio::Ogg) => demuxer == "ogg",
            Self::Video(Video::Matroska) => demuxer == "matroska",
            _ => false,
        }
    }

    pub fn is_video(self) -> bool {
        matches!(self, Self::Video(_))
    }

    fn check_bit_rate(self, kbps: u32) -> Result<()> {
        let rates = self.bit_rates().context("--quality is for lossy formats, and this one is lossless")?;
        let (least, most) = (rates.start(), rates.end());
        ensure!(
            rates.contains(&kbps),
            "--quality is a rate in kbit/s, from {least} to {most} for this format"
        );
        Ok(())
    }
}
