//! Collects an input's tags. FFmpeg supplies the chapters, and also the tags and covers wherever lofty cannot read them.

use std::fs::File;
use std::io::{Cursor, Read};

use anyhow::Result;
use lofty::picture::Picture;
use lofty::tag::{ItemKey, TagType};
use stereofield_os::interrupt::Interrupt;

use super::model::{Tags, is_technical, text_item};
use super::ogg_flac;
use crate::ffmpeg::{Subprocess, Track, ffmpeg, input_args};
use crate::media::Media;

/// The demuxers of the formats that lofty reads. In any other format, it might find what looks like MP3.
const LOFTY_DEMUXERS: [&str; 11] =
    ["aac", "aiff", "ape", "flac", "mov", "mp3", "mpc", "mpc8", "ogg", "wav", "wv"];
/// Each pair is a tag's name in FFmpeg or Matroska, and its name in Vorbis comments.
const ALIASES: [(&str, &str); 7] = [
    ("ALBUM_ARTIST", "ALBUMARTIST"),
    ("TRACK", "TRACKNUMBER"),
    ("DISC", "DISCNUMBER"),
    ("DATE_RELEASED", "DATE"),
    ("DATE_RECORDED", "DATE"),
    ("WM/YEAR", "DATE"),
    ("YEAR", "DATE"),
];

/// Returns the image file of a cover, which FFmpeg presents as a track.
pub(crate) fn extract_cover(file: &File, track: &Track, interrupt: &Interrupt) -> Result<Vec<u8>> {
    let mut command = ffmpeg();
    command.args(input_args(file)).args(["-map", &format!("0:{}", track.index)]);
    command.args(["-c", "copy", "-frames:v", "1", "-f", "image2pipe", "-"]);
    let (mut ffmpeg, mut stdout) = Subprocess::spawn_piped(command, interrupt)?;
    let mut bytes = Vec::new();
    stdout.read_to_end(&mut bytes)?;
    ffmpeg.wait().map(|_| bytes)
}

impl Tags {
    /// Reads the tags of `media`, and adds any problems to `warnings`.
    pub fn from_media(media: &Media, warnings: &mut Vec<String>) -> Self {
        let Some(file) = media.input.file() else { return Self::default() };
        let info = &media.info;
        let from_lofty = if !LOFTY_DEMUXERS.contains(&info.demuxer()) {
            None
        } else if let Some(headers) = ogg_flac::native_headers(file) {
            Self::from_lofty(Cursor::new(headers), warnings)
        } else {
            Self::from_lofty(file, warnings)
        };
        // Of MP4's three types of tags, lofty reads only those of iTunes.
        let is_complete = |tags: &Self| info.demuxer() != "mov" || !tags.is_empty() || tags.has_loudness();
        let mut tags = from_lofty.filter(is_complete).unwrap_or_else(|| Self::from_probe(media, file));
        tags.chapters = info.chapters.clone();
        let is_chapter = |name: &str| {
            name.strip_prefix("CHAPTER").is_some_and(|number| number.starts_with(char::is_numeric))
        };
        tags.custom.retain(|field| tags.chapters.is_empty() || !is_chapter(&field.name.to_uppercase()));
        if info.demuxer() == "wav" && info.tag("time_reference").is_some() {
            tags.lost.push("the broadcast extension".to_owned());
        }
        tags
    }

    fn from_probe(media: &Media, file: &File) -> Self {
        let info = &media.info;
        let mut tags = Self::default();
        // In a video, the title of the audio track is a label such as "Stereo", and not the title of the work.
        let track_tags = media.track().into_iter().flat_map(|track| &track.tags).filter(|(name, _)| {
            info.tag(name).is_none() && !(info.has_video() && name.eq_ignore_ascii_case("title"))
        });
        let all_tags = info.format.tags.iter().chain(track_tags);
        for (name, value) in all_tags.filter(|(name, value)| !is_technical(name) && *value != "und") {
            let upper = name.to_uppercase();
            let vorbis =
                ALIASES.iter().find(|(alias, _)| *alias == upper).map_or(&*upper, |(_, vorbis)| vorbis);
            let key = ItemKey::from_key(TagType::VorbisComments, vorbis);
            let total = match key {
                Some(ItemKey::TrackNumber) => Some(ItemKey::TrackTotal),
                Some(ItemKey::DiscNumber) => Some(ItemKey::DiscTotal),
                _ => None,
            };
            match (key.filter(|&key| !tags.has(key)), total.zip(value.split_once('/'))) {
                (Some(key), Some((total, (number, count)))) => {
                    tags.items.extend([text_item(key, number), text_item(total, count)]);
                }
                (Some(key), None) => tags.add_item(text_item(key, value)),
                (None, _) => tags.add_custom(name, value),
            }
        }
        for track in info.tracks.iter().filter(|track| track.is_cover()) {
            let bytes = extract_cover(file, track, &media.interrupt).unwrap_or_default();
            match Picture::from_reader(&mut &bytes[..]).ok() {
                Some(picture) => tags.pictures.push(picture),
                None => tags.lost.push("a cover".to_owned()),
            }
        }
        tags.mark_first_picture_as_front_cover();
        tags
    }
}
