//! Chooses the output's codec, and the nearest sample rate, channel layout and bit depth that the codec supports.

use std::process::Command;

use anyhow::{Result, ensure};
use stereofield_dsp::Layout;
use stereofield_dsp::internal::speakers::*;

use crate::container::Container::{self, *};
use crate::ffmpeg::resample_filter;
use crate::wav::PcmFormat;

const THREE: u64 = FRONT | CENTRE;
const FIVE_ONE: u64 = THREE | LFE | REARS;
const SIX_ONE: u64 = THREE | LFE | REAR_CENTRE | SIDES;
const SEVEN_ONE: u64 = FIVE_ONE | SIDES;
/// The channel masks of Vorbis and Opus. This list and the next two start with the smallest layout.
const VORBIS_LAYOUTS: [u64; 7] = [FRONT, THREE, FRONT | REARS, THREE | REARS, FIVE_ONE, SIX_ONE, SEVEN_ONE];
/// The channel masks that every AAC decoder knows.
const AAC_LAYOUTS: [u64; 6] = [FRONT, THREE, THREE | REAR_CENTRE, THREE | REARS, FIVE_ONE, SEVEN_ONE];
/// ALAC's layout of eight channels is left out, because it is not the usual 7.1.
const ALAC_LAYOUTS: [u64; 5] = [FRONT, THREE, THREE | REAR_CENTRE, THREE | REARS, FIVE_ONE];
/// FFmpeg writes FLAC and ALAC with at most this many bits.
const MAX_FLAC_BITS: u16 = 24;
const MAX_FLAC_RATE: u32 = 655_350;
pub(crate) const MAX_FLAC_CHANNELS: usize = 8;
const MP3_RATES: [u32; 9] = [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000];
const HIGHER_AAC_RATES: [u32; 3] = [64_000, 88_200, 96_000];
const DEFAULT_SURROUND_KBPS: u32 = 448;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Codec {
    PcmLittleEndian,
    PcmBigEndian,
    Flac,
    Alac,
    Vorbis,
    Opus,
    Mp3,
    Aac,
}

#[derive(Clone, Copy)]
pub(crate) enum Quality {
    /// The container gets its default codec and bit rate.
    Default,
    Kbps(u32),
    /// The input is lossless, and the output stays so if its container allows.
    Lossless {
        is_flac: bool,
    },
}

#[derive(Clone, Copy)]
pub(crate) struct Encoding {
    pub codec: Codec,
    kbps: Option<u32>,
    /// The format of the encoded audio. A lossy codec counts as having float samples.
    pub format: PcmFormat,
}

/// Renames the side channels as rears in a layout with one surround pair, because both names mean that pair.
fn sides_as_rears(mask: u64) -> u64 {
    if mask & (REARS | SIDES) == SIDES { mask & !SIDES | REARS } else { mask }
}

/// Returns whether the mask `outer` has a position for every channel of `inner`.
fn covers(outer: u64, inner: u64) -> bool {
    inner & !outer == 0 || sides_as_rears(inner) & !sides_as_rears(outer) == 0
}

/// Returns the smallest of `masks` that covers `layout`, or else the largest.
fn nearest_layout(layout: Layout, masks: &[u64]) -> Layout {
    let found = masks.iter().find(|&&mask| covers(mask, layout.or_standard().mask));
    found.or(masks.last()).map_or(layout, |&mask| Layout::from_mask(mask))
}

/// Returns the lowest of `rates` that is at least `rate`, or else the highest.
fn nearest_rate(rate: u32, rates: &[u32]) -> u32 {
    *rates.iter().find(|&&supported| supported >= rate).or(rates.last()).unwrap_or(&rate)
}

fn choose_codec(container: Container, quality: Quality, input: PcmFormat) -> Codec {
    let mask = sides_as_rears(input.layout.or_standard().mask);
    let fits_alac = input.layout.channels == 1 || ALAC_LAYOUTS.contains(&mask);
    let fits_flac = input.bits <= MAX_FLAC_BITS && input.layout.channels <= MAX_FLAC_CHANNELS;
    match (container, quality) {
        (Wav, _) => Codec::PcmLittleEndian,
        (Aiff, _) => Codec::PcmBigEndian,
        (Flac, _) | (Ogg, Quality::Lossless { .. }) => Codec::Flac,
        (Ogg, _) => Codec::Vorbis,
        (Mp3, _) => Codec::Mp3,
        (M4a | Mp4, Quality::Lossless { is_flac: false }) if fits_alac => Codec::Alac,
        (M4a | Mp4, Quality::Lossless { .. }) => Codec::Flac,
        (M4a | Mp4, _) => Codec::Aac,
        (Matroska, Quality::Lossless { .. }) if !fits_flac => Codec::PcmLittleEndian,
        (Matroska, Quality::Lossless { .. } | Quality::Default) => Codec::Flac,
        (Opus | Matroska | WebM, _) => Codec::Opus,
    }
}

impl Encoding {
    /// Chooses the encoding for audio that leaves the chain in the format `input`.
    pub fn new(container: Container, quality: Quality, input: PcmFormat) -> Result<Self> {
        let codec = choose_codec(container, quality, input);
        let kbps = if let Quality::Kbps(kbps) = quality { Some(kbps) } else { None };
        // In Ogg and MP4, FLAC has only its default layouts.
        let stores_mask = matches!(container, Flac | Matroska);
        let channels = input.layout.channels;
        let layout = match codec {
            _ if channels == 1 => input.layout,
            Codec::PcmLittleEndian | Codec::PcmBigEndian => input.layout,
            Codec::Flac if channels <= MAX_FLAC_CHANNELS && stores_mask => input.layout,
            Codec::Flac | Codec::Vorbis | Codec::Opus => nearest_layout(input.layout, &VORBIS_LAYOUTS),
            Codec::Alac => nearest_layout(input.layout, &ALAC_LAYOUTS),
            Codec::Aac => nearest_layout(input.layout, &AAC_LAYOUTS),
            Codec::Mp3 => Layout::STEREO,
        };
        ensure!(
            layout == input.layout || input.layout.or_standard().has_positions(),
            "the format cannot hold {channels} channels, and they have no positions to downmix by; write WAV"
        );
        let rate = match codec {
            Codec::Opus => 48_000,
            Codec::Mp3 => nearest_rate(input.rate, &MP3_RATES),
            Codec::Aac => nearest_rate(input.rate, &[&MP3_RATES[..], &HIGHER_AAC_RATES].concat()),
            Codec::Vorbis => input.rate.min(192_000),
            Codec::Flac if input.rate > MAX_FLAC_RATE => input.rate / 2,
            _ => input.rate,
        };
        let integer_bits = input.bits.next_multiple_of(8).clamp(8, 32);
        let (bits, is_float) = match codec {
            Codec::PcmLittleEndian if input.is_float => (input.bits.clamp(32, 64), true),
            Codec::PcmLittleEndian | Codec::PcmBigEndian => (integer_bits, false),
            Codec::Flac | Codec::Alac => (integer_bits.clamp(16, MAX_FLAC_BITS), false),
            _ => (32, true),
        };
        Ok(Self { codec, kbps, format: PcmFormat { rate, layout, bits, is_float } })
    }

    pub fn is_lossy(&self) -> bool {
        matches!(self.codec, Codec::Vorbis | Codec::Opus | Codec::Mp3 | Codec::Aac)
    }

    /// Returns FFmpeg's name for the sample format as raw PCM, such as `s16le`.
    pub fn pcm_name(&self) -> String {
        let is_big_endian = self.codec == Codec::PcmBigEndian;
        let kind = if self.format.is_float { 'f' } else { 's' };
        match self.format.bits {
            8 => if is_big_endian { "s8" } else { "u8" }.to_owned(),
            bits => format!("{kind}{bits}{}", if is_big_endian { "be" } else { "le" }),
        }
    }

    /// Adds FFmpeg's encoder options for the output stream with the index `stream`.
    pub fn add_args(&self, command: &mut Command, stream: usize) {
        let PcmFormat { rate, layout, bits, .. } = self.format;
        let bit_rate = |default_stereo_kbps: u32, max_kbps_per_channel: u32| {
            let default = if layout.channels > 2 { DEFAULT_SURROUND_KBPS } else { default_stereo_kbps };
            format!("b={}k", self.kbps.unwrap_or(default).min(max_kbps_per_channel * layout.channels as u32))
        };
        let sample_bits = if bits > 16 { 32 } else { 16 };
        let options = match (self.codec, self.kbps) {
            (Codec::PcmLittleEndian | Codec::PcmBigEndian, _) => format!("c=pcm_{}", self.pcm_name()),
            (Codec::Flac, _) => format!("c=flac sample_fmt=s{sample_bits}"),
            (Codec::Alac, _) => format!("c=alac sample_fmt=s{sample_bits}p"),
            (Codec::Vorbis, None) => "c=libvorbis q=6".to_owned(),
            (Codec::Vorbis, Some(kbps)) => format!("c=libvorbis {}", bit_rate(kbps, 240)),
            // Without a mapping family, FFmpeg puts the channels of 5.0 and 6.1 in the wrong order.
            (Codec::Opus, _) if layout.channels > 2 => {
                format!("c=libopus mapping_family=1 {}", bit_rate(192, 256))
            }
            (Codec::Opus, _) => format!("c=libopus {}", bit_rate(192, 256)),
            (Codec::Mp3, None) => "c=libmp3lame q=2".to_owned(),
            (Codec::Mp3, Some(kbps)) => format!("c=libmp3lame {}", bit_rate(kbps, 320)),
            (Codec::Aac, _) => format!("c=aac {}", bit_rate(256, 512)),
        };
        command.args([format!("-filter:{stream}"), resample_filter(rate)]);
        for (option, value) in options.split(' ').filter_map(|pair| pair.split_once('=')) {
            command.args([&format!("-{option}:{stream}"), value]);
        }
    }

    /// Returns a warning for each way in which the encoded channels or rate differ from `input`.
    pub fn warnings(&self, input: PcmFormat) -> Vec<String> {
        let Layout { channels: old, mask: old_mask } = input.layout.or_standard();
        let Layout { channels: new, mask: new_mask } = self.format.layout.or_standard();
        let mut warnings = Vec::new();
        if sides_as_rears(old_mask) != sides_as_rears(new_mask) {
            warnings.push(if covers(new_mask, old_mask) {
                format!("the format has no layout of these {old} channels, so it has {new}, and the added ones are silent")
            } else if old > new {
                format!("the format cannot hold {old} channels, so it has {new}")
            } else {
                format!("the format lacks some of its loudspeakers, so its {old} channels are mixed onto the nearest of {new}")
            });
        }
        if self.format.rate != input.rate {
            warnings
                .push(format!("the format cannot hold {} Hz, so it has {}", input.rate, self.format.rate));
        }
        warnings
    }
}
