//! The output formats, chosen by file extension.

use std::path::Path;

use anyhow::{Context, Result};
use gst_audio::AudioFormat::{self, *};
use gst_audio::{AudioFormatInfo, AudioInfo};

pub(crate) struct Container {
    extensions: &'static [&'static str],
    /// The encoder, and what follows it.
    pub elements: &'static [&'static str],
    /// From the narrowest up; empty for lossy formats, which have no bit depth.
    sample_formats: &'static [AudioFormat],
    /// Sizes in the header have 32 bits.
    pub ends_at_4_gib: bool,
}

/// GStreamer 1.22 puts more channels than this in the wrong order, for FLAC both ways and when writing Opus.
pub(crate) const MOST_ORDERED_CHANNELS: u32 = 6;

const fn lossy(extensions: &'static [&'static str], elements: &'static [&'static str]) -> Container {
    Container { extensions, elements, sample_formats: &[], ends_at_4_gib: false }
}

static CONTAINERS: &[Container] = &[
    Container {
        extensions: &["wav"],
        elements: &["wavenc"],
        sample_formats: &[U8, S16le, S24le, S32le, F32le, F64le],
        ends_at_4_gib: true,
    },
    Container {
        extensions: &["flac"],
        elements: &["flacenc"],
        sample_formats: &[S8, S16le, S24le],
        ends_at_4_gib: false,
    },
    Container {
        extensions: &["aiff", "aif"],
        elements: &["aiffmux"],
        sample_formats: &[S8, S16be, S24be, S32be],
        ends_at_4_gib: true,
    },
    lossy(&["ogg", "oga"], &["vorbisenc quality=0.6", "oggmux"]),
    lossy(&["opus"], &["opusenc bitrate=192000", "oggmux"]),
    // Left to itself, negotiation would mix 5.1 down to mono.
    lossy(
        &["mp3"],
        &["capsfilter caps=audio/x-raw,channels=2", "lamemp3enc quality=2", "xingmux", "id3v2mux"],
    ),
    lossy(&["m4a"], &["avenc_aac bitrate=256000", "mp4mux"]),
];

impl Container {
    pub fn of(path: &Path) -> Result<&'static Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        CONTAINERS.iter().find(|container| container.extensions.contains(&&*extension)).with_context(|| {
            let known: Vec<_> = CONTAINERS.iter().map(|container| container.extensions[0]).collect();
            format!("cannot tell a format from the name {}: end it in {}", path.display(), known.join(", "))
        })
    }

    pub fn misorders_many_channels(&self) -> bool {
        ["flac", "opus"].contains(&self.extensions[0])
    }

    /// The narrowest sample format that holds the source's, or else the widest.
    pub fn sample_format(&self, source: &AudioInfo) -> Option<AudioFormat> {
        let holds = |format: &&AudioFormat| {
            let format = AudioFormatInfo::from_format(**format);
            format.is_float() == source.is_float() && format.depth() >= source.depth()
        };
        self.sample_formats.iter().find(holds).or(self.sample_formats.last()).copied()
    }
}
