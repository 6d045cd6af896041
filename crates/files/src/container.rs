//! The output formats.

use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use gst_audio::AudioFormat::{self, *};
use gst_audio::{AudioFormatInfo, AudioInfo};

/// GStreamer 1.22 puts more channels than this in the wrong order, for FLAC both ways and when writing Opus.
pub(crate) const MOST_ORDERED_CHANNELS: u32 = 6;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Container {
    Audio(Audio),
    Video(Video),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Audio {
    Wav,
    Flac,
    Aiff,
    Vorbis,
    Opus,
    Mp3,
    M4a,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Video {
    Matroska,
    Mp4,
    WebM,
}

const EXTENSIONS: [(&[&str], Container); 10] = [
    (&["wav"], Container::Audio(Audio::Wav)),
    (&["flac"], Container::Audio(Audio::Flac)),
    (&["aiff", "aif"], Container::Audio(Audio::Aiff)),
    (&["ogg", "oga"], Container::Audio(Audio::Vorbis)),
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
            Self::Audio(Audio::Vorbis) => Some(48..=250),
            Self::Audio(Audio::Opus) | Self::Video(Video::Matroska | Video::WebM) => Some(16..=510),
            Self::Audio(Audio::M4a) | Self::Video(Video::Mp4) => Some(16..=1024),
        }
    }

    pub fn check_bit_rate(self, kilobits: u32) -> Result<()> {
        let rates = self.bit_rates().context("--quality is for lossy formats, and this one is lossless")?;
        let (least, most) = (rates.start(), rates.end());
        ensure!(
            rates.contains(&kilobits),
            "--quality is a rate in kbit/s, from {least} to {most} for this format"
        );
        Ok(())
    }
}

impl Audio {
    /// The encoder, and what follows it.
    pub fn elements(self, kilobits: Option<u32>) -> Vec<String> {
        let bits = |default| kilobits.unwrap_or(default) * 1000;
        let (encoder, muxer) = match (self, kilobits) {
            (Self::Wav, _) => return vec!["wavenc".into()],
            (Self::Flac, _) => return vec!["flacenc".into()],
            (Self::Aiff, _) => return vec!["aiffmux".into()],
            (Self::Vorbis, None) => ("vorbisenc quality=0.6".into(), "oggmux"),
            (Self::Vorbis, Some(_)) => (format!("vorbisenc managed=true bitrate={}", bits(0)), "oggmux"),
            (Self::Opus, _) => (format!("opusenc bitrate={}", bits(192)), "oggmux"),
            (Self::Mp3, None) => ("lamemp3enc quality=2".into(), "xingmux"),
            (Self::Mp3, Some(rate)) => {
                (format!("lamemp3enc target=bitrate cbr=true bitrate={rate}"), "xingmux")
            }
            (Self::M4a, _) => (format!("avenc_aac bitrate={}", bits(256)), "mp4mux"),
        };
        vec![encoder, muxer.into()]
    }

    /// Sizes in the header have 32 bits.
    pub fn ends_at_4_gib(self) -> bool {
        matches!(self, Self::Wav | Self::Aiff)
    }

    pub fn misorders_many_channels(self) -> bool {
        matches!(self, Self::Flac | Self::Opus)
    }

    /// The narrowest sample format that holds the source's, or else the widest. Lossy formats have no bit depth.
    pub fn sample_format(self, source: &AudioInfo) -> Option<AudioFormat> {
        let formats: &[AudioFormat] = match self {
            Self::Wav => &[U8, S16le, S24le, S32le, F32le, F64le],
            Self::Flac => &[S8, S16le, S24le],
            Self::Aiff => &[S8, S16be, S24be, S32be],
            _ => &[],
        };
        let holds = |format: &&AudioFormat| {
            let format = AudioFormatInfo::from_format(**format);
            format.is_float() == source.is_float() && format.depth() >= source.depth()
        };
        formats.iter().find(holds).or(formats.last()).copied()
    }
}
