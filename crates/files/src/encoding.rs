//! How sound is encoded: the codec, and the nearest rate, layout and depth that it holds.

use std::process::Command;

use anyhow::{Result, ensure};
use stereofield_dsp::Layout;
use stereofield_dsp::internal::speakers::*;

use crate::container::{Audio, Container, Video};
use crate::wav::Format;

const THREE: u64 = FRONT | CENTRE;
const SEVEN_ONE: u64 = THREE | LFE | REARS | SIDES;
/// Of Opus too. Each list starts with the smallest.
const VORBIS_LAYOUTS: [u64; 7] = [
    FRONT,
    THREE,
    FRONT | REARS,
    THREE | REARS,
    THREE | LFE | REARS,
    THREE | LFE | REAR_CENTRE | SIDES,
    SEVEN_ONE,
];
/// Those that every decoder knows.
const AAC_LAYOUTS: [u64; 6] =
    [FRONT, THREE, THREE | REAR_CENTRE, THREE | REARS, THREE | LFE | REARS, SEVEN_ONE];
/// Without the one of eight channels, which is not the usual 7.1.
const ALAC_LAYOUTS: [u64; 5] = [FRONT, THREE, THREE | REAR_CENTRE, THREE | REARS, THREE | LFE | REARS];
/// FLAC and ALAC hold no more, as FFmpeg writes them.
const MAX_FLAC_BITS: u16 = 24;
pub(crate) const MAX_FLAC_CHANNELS: usize = 8;
const MP3_RATES: [u32; 9] = [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000];
const HIGHER_AAC_RATES: [u32; 3] = [64_000, 88_200, 96_000];

#[derive(Clone, Copy, PartialEq)]
enum Codec {
    Wav,
    Aiff,
    Flac,
    Alac,
    Vorbis,
    Opus,
    Mp3,
    Aac,
}

#[derive(Clone, Copy)]
pub(crate) enum Quality {
    /// The format's usual codec and rate.
    Usual,
    Kilobits(u32),
    /// The source is lossless, and the output stays so if its format allows.
    Lossless {
        is_flac: bool,
    },
}

#[derive(Clone, Copy)]
pub(crate) struct Encoding {
    codec: Codec,
    kbps: Option<u32>,
    /// Of a lossy codec, the depth is that of floats.
    pub format: Format,
}

/// A lone pair of surround loudspeakers is the same pair, whether it is called side or rear.
fn as_rears(mask: u64) -> u64 {
    if mask & (REARS | SIDES) == SIDES { mask & !SIDES | REARS } else { mask }
}

/// The smallest layout that has a place for every channel, or else the largest.
fn nearest(layout: Layout, masks: &[u64]) -> Layout {
    let own = layout.or_standard().mask;
    let holds = |&&mask: &&u64| own & !mask == 0 || as_rears(own) & !as_rears(mask) == 0;
    masks.iter().find(holds).or(masks.last()).map_or(layout, |&mask| Layout::from_mask(mask))
}

fn choose_codec(container: Container, quality: Quality, own: Format) -> Codec {
    let speakers = as_rears(own.layout.or_standard().mask);
    let fits_alac = own.layout.channels == 1 || ALAC_LAYOUTS.contains(&speakers);
    let fits_flac = own.bits <= MAX_FLAC_BITS && own.layout.channels <= MAX_FLAC_CHANNELS;
    match (container, quality) {
        (Container::Audio(Audio::Wav), _) => Codec::Wav,
        (Container::Audio(Audio::Aiff), _) => Codec::Aiff,
        (Container::Audio(Audio::Flac), _) => Codec::Flac,
        (Container::Audio(Audio::Mp3), _) => Codec::Mp3,
        (Container::Audio(Audio::Ogg), Quality::Lossless { .. }) => Codec::Flac,
        (Container::Audio(Audio::Ogg), _) => Codec::Vorbis,
        (Container::Audio(Audio::M4a) | Container::Video(Video::Mp4), _) => match quality {
            Quality::Lossless { is_flac: false } if fits_alac => Codec::Alac,
            Quality::Lossless { .. } => Codec::Flac,
            _ => Codec::Aac,
        },
        (Container::Video(Video::Matroska), Quality::Lossless { .. }) if !fits_flac => Codec::Wav,
        (Container::Video(Video::Matroska), Quality::Lossless { .. } | Quality::Usual) => Codec::Flac,
        (Container::Audio(Audio::Opus) | Container::Video(Video::Matroska | Video::WebM), _) => Codec::Opus,
    }
}

impl Encoding {
    /// For sound that has this format after the chain.
    pub fn new(container: Container, quality: Quality, own: Format) -> Result<Self> {
        let codec = choose_codec(container, quality, own);
        let kbps = if let Quality::Kilobits(kbps) = quality { Some(kbps) } else { None };
        // In Ogg and MP4, FLAC has only its default layouts.
        let names_speakers =
            matches!(container, Container::Audio(Audio::Flac) | Container::Video(Video::Matroska));
        let channels = own.layout.channels;
        let layout = match codec {
            _ if channels == 1 => own.layout,
            Codec::Wav | Codec::Aiff => own.layout,
            Codec::Alac => nearest(own.layout, &ALAC_LAYOUTS),
            Codec::Flac if channels <= MAX_FLAC_CHANNELS && names_speakers => own.layout,
            Codec::Flac | Codec::Vorbis | Codec::Opus => nearest(own.layout, &VORBIS_LAYOUTS),
            Codec::Aac => nearest(own.layout, &AAC_LAYOUTS),
            Codec::Mp3 => Layout::STEREO,
        };
        ensure!(
            layout == own.layout || own.layout.or_standard().has_positions(),
            "the format cannot hold {channels} channels, and they have no loudspeakers to be mixed by; write WAV"
        );
        let at_least =
            |rates: &[u32]| rates.iter().copied().find(|&rate| rate >= own.rate).or(rates.last().copied());
        let rate = match codec {
            Codec::Opus => Some(48_000),
            Codec::Mp3 => at_least(&MP3_RATES),
            Codec::Aac => at_least(&[&MP3_RATES[..], &HIGHER_AAC_RATES].concat()),
            Codec::Vorbis => Some(own.rate.min(192_000)),
            Codec::Flac if own.rate > 655_350 => Some(own.rate / 2),
            _ => None,
        };
        let whole_bytes = own.bits.next_multiple_of(8).clamp(8, 32);
        let (bits, is_float) = match codec {
            Codec::Wav if own.is_float => (own.bits.clamp(32, 64), true),
            Codec::Wav | Codec::Aiff => (whole_bytes, false),
            Codec::Flac | Codec::Alac => (whole_bytes.clamp(16, MAX_FLAC_BITS), false),
            _ => (32, true),
        };
        Ok(Self { codec, kbps, format: Format { rate: rate.unwrap_or(own.rate), layout, bits, is_float } })
    }

    pub fn is_lossy(&self) -> bool {
        matches!(self.codec, Codec::Vorbis | Codec::Opus | Codec::Mp3 | Codec::Aac)
    }

    pub fn is_flac(&self) -> bool {
        self.codec == Codec::Flac
    }

    pub fn is_opus(&self) -> bool {
        self.codec == Codec::Opus
    }

    /// FFmpeg's name for these samples, without a container.
    pub fn raw_name(&self) -> String {
        let order = if self.codec == Codec::Aiff { "be" } else { "le" };
        match self.format {
            Format { bits: 8, .. } => if self.codec == Codec::Aiff { "s8" } else { "u8" }.to_owned(),
            Format { bits, is_float, .. } => format!("{}{bits}{order}", if is_float { 'f' } else { 's' }),
        }
    }

    /// Adds the options for the output's stream at this place.
    pub fn apply(&self, command: &mut Command, place: usize) {
        let mut set = |option: &str, value: &str| {
            command.args([&format!("-{option}:{place}"), value]);
        };
        let Format { rate, layout, bits, .. } = self.format;
        let bit_rate = |for_stereo: u32, most: u32| {
            let kbps = self.kbps.unwrap_or(if layout.channels > 2 { 448 } else { for_stereo });
            format!("{}k", kbps.min(most * layout.channels as u32))
        };
        set("filter", &format!("aresample={rate}:filter_size=64"));
        // Left to itself, FFmpeg puts the channels of 5.0 and 6.1 in the wrong order.
        if self.is_opus() && layout.channels > 2 {
            set("mapping_family", "1");
        }
        let (name, (option, value)) = match (self.codec, self.kbps) {
            (Codec::Wav | Codec::Aiff, _) => return set("c", &format!("pcm_{}", self.raw_name())),
            (Codec::Flac, _) => ("flac", ("sample_fmt", if bits > 16 { "s32" } else { "s16" }.to_owned())),
            (Codec::Alac, _) => ("alac", ("sample_fmt", if bits > 16 { "s32p" } else { "s16p" }.to_owned())),
            (Codec::Vorbis, None) => ("libvorbis", ("q", "6".to_owned())),
            (Codec::Vorbis, Some(_)) => ("libvorbis", ("b", bit_rate(0, 240))),
            (Codec::Opus, _) => ("libopus", ("b", bit_rate(192, 256))),
            (Codec::Mp3, None) => ("libmp3lame", ("q", "2".to_owned())),
            (Codec::Mp3, Some(_)) => ("libmp3lame", ("b", bit_rate(0, 320))),
            (Codec::Aac, _) => ("aac", ("b", bit_rate(256, 512))),
        };
        set("c", name);
        set(option, &value);
    }

    /// What has changed on the way from `own`, for the user.
    pub fn warnings(&self, own: Format) -> Vec<String> {
        let (had, has) = (own.layout.or_standard(), self.format.layout.or_standard());
        let channels = match as_rears(had.mask) & !as_rears(has.mask) == 0 || had.mask & !has.mask == 0 {
            _ if as_rears(had.mask) == as_rears(has.mask) => None,
            true => Some(format!(
                "the format has no place for just these {} channels, so it has {}, and the others are silent",
                had.channels, has.channels
            )),
            false if had.channels > has.channels => {
                Some(format!("the format cannot hold {} channels, so it has {}", had.channels, has.channels))
            }
            false => Some(format!(
                "the format lacks some of its loudspeakers, so its {} channels are mixed onto the nearest of {}",
                had.channels, has.channels
            )),
        };
        let rate = self.format.rate;
        channels
            .into_iter()
            .chain(
                (rate != own.rate)
                    .then(|| format!("the format cannot hold {} Hz, so it has {rate}", own.rate)),
            )
            .collect()
    }
}
