//! The container formats that can be written, and the user's options for the output.

use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use self::Container::*;
use crate::input::is_stdio;

#[derive(Clone, Default)]
pub struct Options {
    /// A file extension that overrides the output's own.
    pub format: Option<String>,
    /// The bit rate of a lossy encoder.
    pub kbps: Option<u32>,
    /// The audio track to process, as a number from 1 or as a language code.
    pub track: Option<String>,
    /// Whether a video keeps its original audio track beside the processed one.
    pub keeps_original: bool,
    /// Whether an existing output is replaced without a backup, even if it is up to date.
    pub force: bool,
    /// Whether what the chain takes away is written too.
    pub writes_rest: bool,
}

impl Options {
    pub(crate) fn container(&self, output: &Path) -> Result<Container> {
        ensure!(
            self.format.is_some() || !is_stdio(output),
            "standard output needs --format, such as --format wav"
        );
        self.format.as_deref().map_or_else(|| Container::from_path(output), Container::from_extension)
    }

    pub(crate) fn check(&self, container: Container) -> Result<()> {
        ensure!(
            !self.keeps_original || container.is_video(),
            "--keep-original needs a format that holds several tracks: mkv, mp4 or webm"
        );
        let Some(kbps) = self.kbps else { return Ok(()) };
        let range =
            container.kbps_range().context("--quality is for lossy formats, and this one is lossless")?;
        let (min, max) = range.clone().into_inner();
        ensure!(range.contains(&kbps), "--quality is a rate in kbit/s, from {min} to {max} for this format");
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Container {
    Wav,
    Flac,
    Aiff,
    Ogg,
    Opus,
    Mp3,
    M4a,
    Matroska,
    Mp4,
    WebM,
}

const EXTENSIONS: [(&[&str], Container); 10] = [
    (&["wav"], Wav),
    (&["flac"], Flac),
    (&["aiff", "aif"], Aiff),
    (&["ogg", "oga"], Ogg),
    (&["opus"], Opus),
    (&["mp3"], Mp3),
    (&["m4a"], M4a),
    (&["mkv"], Matroska),
    (&["mp4", "m4v"], Mp4),
    (&["webm"], WebM),
];

fn extension_list() -> String {
    EXTENSIONS.map(|(extensions, _)| extensions[0]).join(", ")
}

impl Container {
    pub fn from_extension(name: &str) -> Result<Self> {
        let found = EXTENSIONS.iter().find(|(extensions, _)| extensions.contains(&&*name.to_lowercase()));
        let message = || format!("there is no format \"{name}\"; there are {}", extension_list());
        found.map(|&(_, container)| container).with_context(message)
    }

    pub fn from_path(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy();
        Self::from_extension(&extension).ok().with_context(|| {
            let name = path.display();
            let known = extension_list();
            format!("cannot tell a format from the name {name}: end it in {known}, or give --format")
        })
    }

    /// Returns the bit rates that the container's lossy encoder accepts, or `None` if it has none.
    pub fn kbps_range(self) -> Option<RangeInclusive<u32>> {
        match self {
            Wav | Flac | Aiff => None,
            Mp3 => Some(32..=320),
            Ogg => Some(48..=250),
            Opus | Matroska | WebM => Some(16..=510),
            M4a | Mp4 => Some(16..=1024),
        }
    }

    /// Returns whether this container holds lossless as well as lossy audio, and is the one that `demuxer` reads.
    pub fn can_keep_lossless_from(self, demuxer: &str) -> bool {
        match self {
            M4a | Mp4 => demuxer == "mov",
            Ogg => demuxer == "ogg",
            Matroska => demuxer == "matroska",
            _ => false,
        }
    }

    pub fn is_video(self) -> bool {
        matches!(self, Matroska | Mp4 | WebM)
    }
}
