//! What FFmpeg finds: chapters, and the tags and covers of the sources that lofty cannot read.

use std::fs::File;
use std::io::{Cursor, Read};

use anyhow::Result;
use lofty::picture::{Picture, PictureType};
use lofty::tag::{ItemKey, TagType};
use stereofield_os::interrupt::Interrupt;

use super::{Chapter, Tags, is_technical, ogg_flac, text_item};
use crate::ffmpeg::{self, Pipe, Program, Track, ffmpeg};
use crate::reader::Source;

const READ_BY_LOFTY: [&str; 11] =
    ["aac", "aiff", "ape", "flac", "mov", "mp3", "mpc", "mpc8", "ogg", "wav", "wv"];
/// FFmpeg's and Matroska's names, and those of Vorbis comments.
const ALIASES: [(&str, &str); 7] = [
    ("ALBUM_ARTIST", "ALBUMARTIST"),
    ("TRACK", "TRACKNUMBER"),
    ("DISC", "DISCNUMBER"),
    ("DATE_RELEASED", "DATE"),
    ("DATE_RECORDED", "DATE"),
    ("WM/YEAR", "DATE"),
    ("YEAR", "DATE"),
];

/// The bytes of a picture that FFmpeg shows as a track.
pub(crate) fn cover(file: &File, track: &Track, interrupt: &Interrupt) -> Result<Vec<u8>> {
    let (mut command, mut bytes) = (ffmpeg(), Vec::new());
    command.args(ffmpeg::input(file)).args(["-map", &format!("0:{}", track.index)]);
    command.args(["-c", "copy", "-frames:v", "1", "-f", "image2pipe", "-"]);
    let mut pipe = Pipe::from_output_of(&mut command, interrupt)?;
    let mut program = Program::start(command)?;
    pipe.read_to_end(&mut bytes)?;
    program.finish(interrupt).map(|_| bytes)
}

impl Tags {
    /// Also returns the warnings.
    pub fn of(source: &Source, interrupt: &Interrupt) -> (Self, Vec<String>) {
        let Some(file) = source.input.file() else { return Default::default() };
        // In any other kind of file, lofty might find what looks like MP3.
        let is_known = READ_BY_LOFTY.contains(&source.contents.demuxer());
        let (found, warnings) = if !is_known {
            Default::default()
        } else if let Some(headers) = ogg_flac::native_headers(file) {
            Self::read(Cursor::new(headers))
        } else {
            Self::read(file)
        };
        // Of MP4's three kinds of tags, lofty reads only iTunes'.
        let is_enough =
            |tags: &Self| source.contents.demuxer() != "mov" || !tags.is_empty() || tags.has_loudness();
        let mut tags = found.filter(is_enough).unwrap_or_else(|| Self::probed(source, file, interrupt));
        let chapters = source.contents.chapters.iter().map(|chapter| {
            let ([start, end], title) =
                (chapter.span(), chapter.tags.get("title").cloned().unwrap_or_default());
            Chapter { title, start, end }
        });
        tags.chapters = chapters.collect();
        let is_chapter =
            |name: &str| name.strip_prefix("CHAPTER").is_some_and(|rest| rest.starts_with(char::is_numeric));
        tags.free.retain(|field| tags.chapters.is_empty() || !is_chapter(&field.name.to_uppercase()));
        if source.contents.demuxer() == "wav" && source.contents.tag("time_reference").is_some() {
            tags.lost.push("the broadcast extension".to_owned());
        }
        (tags, warnings)
    }

    fn probed(source: &Source, file: &File, interrupt: &Interrupt) -> Self {
        let (mut tags, contents) = (Self::default(), &source.contents);
        // The name of a film's track is not the title of its sound.
        let of_track = source.track().into_iter().flat_map(|track| &track.tags).filter(|(name, _)| {
            contents.tag(name).is_none() && !(contents.has_picture() && name.eq_ignore_ascii_case("title"))
        });
        for (name, value) in contents
            .format
            .tags
            .iter()
            .chain(of_track)
            .filter(|(name, value)| !is_technical(name) && *value != "und")
        {
            let upper = name.to_uppercase();
            let known = ALIASES.iter().find(|(alias, _)| *alias == upper).map_or(&*upper, |(_, known)| known);
            let key = ItemKey::from_key(TagType::VorbisComments, known);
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
                (None, _) => tags.add_free(name, value),
            }
        }
        for track in contents.tracks.iter().filter(|track| track.is_cover()) {
            match cover(file, track, interrupt)
                .ok()
                .and_then(|bytes| Picture::from_reader(&mut &bytes[..]).ok())
            {
                Some(picture) => tags.pictures.push(picture),
                None => tags.lost.push("a cover".to_owned()),
            }
        }
        tags.pictures.iter_mut().take(1).for_each(|first| first.set_pic_type(PictureType::CoverFront));
        tags
    }
}
