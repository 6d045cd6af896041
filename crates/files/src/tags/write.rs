//! Writes tags into a finished audio file, in the fields where players look for them.

use std::fs::File;
use std::io::{self, Seek};
use std::os::unix::fs::FileExt;

use anyhow::Result;
use lofty::config::WriteOptions;
use lofty::id3::v2::{BinaryFrame, Frame, FrameId, Id3v2Tag};
use lofty::iff::wav::RiffInfoList;
use lofty::mp4::{Atom, AtomData, AtomIdent, DataType, Ilst};
use lofty::ogg::OggPictureStorage;
use lofty::ogg::tag::VorbisComments;
use lofty::picture::{MimeType, PictureInformation, PictureType};
use lofty::prelude::*;
use lofty::tag::items::UNKNOWN_LANGUAGE;
use lofty::tag::{Tag, TagItem, TagType};
use stereofield_dsp::Layout;

use super::model::{CustomField, Tags, custom_name, lost_tags_warning, text_item};
use super::ogg_flac;
use crate::container::Container::{self, *};
use crate::ffmpeg::Chapter;
use crate::wav::channel_mask;

impl Tags {
    /// Writes the tags to `file`. Returns a warning if the container cannot hold all of them.
    pub fn write(mut self, file: &File, container: Container, layout: Layout) -> Result<Option<String>> {
        let tag_type = match container {
            Wav | Aiff | Mp3 => TagType::Id3v2,
            M4a => TagType::Mp4Ilst,
            _ => TagType::VorbisComments,
        };
        if self.source_type != Some(tag_type) {
            self.translate(tag_type);
        }
        // These comments replace FFmpeg's, which hold the channel mask.
        if container == Flac && layout.has_positions() && layout.channels > 1 && layout != Layout::STEREO {
            let mask = format!("{:#06x}", channel_mask(layout));
            self.custom.push(CustomField::new("WAVEFORMATEXTENSIBLE_CHANNEL_MASK", &mask));
        }
        let mut magic = [0; 4];
        file.read_exact_at(&mut magic, 0)?;
        if magic == *b"RF64" {
            return Ok((!self.is_empty()).then(|| "a WAV file of over 4 GiB gets no tags".to_owned()));
        }
        let mut lost = std::mem::take(&mut self.lost);
        match tag_type {
            TagType::Id3v2 => {
                if container == Wav
                    && let Some(info) = self.riff_info()
                {
                    save(&info, file)?;
                }
                save(&self.into_id3(&mut lost), file)?;
            }
            TagType::Mp4Ilst => save(&self.into_mp4(&mut lost), file)?,
            _ if ogg_flac::is_ogg_flac(file) => ogg_flac::save(&self.into_vorbis()?, file)?,
            _ => save(&self.into_vorbis()?, file)?,
        }
        lost.dedup();
        Ok(lost_tags_warning(&lost))
    }

    /// Moves values to the fields that `tag_type` has for them.
    fn translate(&mut self, tag_type: TagType) {
        // Players keep notes of their own in ID3 comments that have a description.
        let is_player_note =
            |item: &mut TagItem| item.key() == ItemKey::Comment && !item.description().is_empty();
        for item in self.items.extract_if(.., is_player_note) {
            self.custom.push(CustomField::new(item.description(), item.value().text().unwrap_or_default()));
        }
        let frames = std::mem::take(&mut self.id3_only).into_iter().map(|frame| frame.id().to_string());
        self.lost.extend(frames.filter(|id| !["CHAP", "CTOC"].contains(&&**id)));
        self.lost.extend(std::mem::take(&mut self.mp4_only).into_iter().map(|atom| match atom.ident() {
            AtomIdent::Fourcc(name) => name.iter().copied().map(char::from).collect(),
            AtomIdent::Freeform { name, .. } => name.to_string(),
        }));
        for field in std::mem::take(&mut self.custom) {
            // FFmpeg puts lyrics and comments in custom fields of ID3.
            let name = if field.name == "USLT" { "LYRICS" } else { &field.name };
            match ItemKey::from_key(TagType::VorbisComments, name).filter(|&key| !self.has(key)) {
                Some(key) => self.items.push(text_item(key, field.value)),
                None => self.custom.push(field),
            }
        }
        // Each pair is a key that ID3 lacks, and its synonym in ID3.
        let mut synonyms = [(ItemKey::Lyrics, ItemKey::UnsyncLyrics), (ItemKey::Bpm, ItemKey::IntegerBpm)];
        if tag_type != TagType::Id3v2 {
            synonyms = synonyms.map(|(other, id3)| (id3, other));
        }
        for (from, to) in [(ItemKey::Year, ItemKey::RecordingDate)].into_iter().chain(synonyms) {
            if !self.has(to) {
                for item in self.items.iter_mut().filter(|item| item.key() == from) {
                    *item = TagItem::new(to, item.value().clone());
                }
            }
        }
    }

    /// Converts the items, and makes custom fields of those that lofty would drop.
    fn convert<T: From<Tag> + Into<Tag> + Clone>(&mut self, tag_type: TagType) -> T {
        let tag_of = |items: &[TagItem]| {
            let mut tag = Tag::new(tag_type);
            for item in items {
                tag.push_unchecked(item.clone());
            }
            T::from(tag)
        };
        for item in &self.items {
            let is_kept = Into::<Tag>::into(tag_of(std::slice::from_ref(item))).get(item.key()).is_some();
            if let Some(value) = item.value().text().or(item.value().locator()).filter(|_| !is_kept) {
                self.custom.push(CustomField::new(&custom_name(item.key()), value));
            }
        }
        tag_of(&self.items)
    }

    /// Returns a RIFF INFO list if it can hold every tag. Some programs read only this list, but FFmpeg ignores ID3
    /// when the list is there.
    fn riff_info(&self) -> Option<RiffInfoList> {
        let mut tag = Tag::new(TagType::RiffInfo);
        let holds_all = self.items.iter().all(|item| tag.get(item.key()).is_none() && tag.push(item.clone()));
        (holds_all && self.custom.is_empty() && self.chapters.is_empty()).then(|| tag.into())
    }

    fn into_id3(mut self, lost: &mut Vec<String>) -> Id3v2Tag {
        for item in self.items.iter_mut().filter(|item| !item.lang().iter().all(u8::is_ascii_alphabetic)) {
            item.set_lang(UNKNOWN_LANGUAGE);
        }
        let mut tag: Id3v2Tag = self.convert(TagType::Id3v2);
        for CustomField { name, value, .. } in self.custom {
            let values =
                tag.get_user_text(&name).map_or(value.clone(), |earlier| format!("{earlier}\0{value}"));
            tag.insert_user_text(name, values);
        }
        // Pictures replace each other unless their descriptions differ.
        let mut descriptions = Vec::new();
        for (number, mut picture) in (1..).zip(self.pictures) {
            let description = (picture.pic_type(), picture.description().unwrap_or_default().to_owned());
            if descriptions.contains(&description) {
                picture.set_description(Some(format!("{} {number}", description.1).trim().to_owned()));
            }
            descriptions.push(description);
            tag.insert_picture(picture);
        }
        let has_chapters = (&self.id3_only).into_iter().any(|frame| frame.id_str() == "CHAP");
        let chapters = if has_chapters { Vec::new() } else { chapter_frames(&self.chapters) };
        for frame in chapters.into_iter().chain(self.id3_only) {
            tag.insert(frame);
        }
        // One malformed frame must not prevent the others from being written.
        tag.retain(|frame| {
            let is_valid = can_write(frame);
            lost.extend((!is_valid).then(|| frame.id().to_string()));
            is_valid
        });
        tag
    }

    fn into_vorbis(mut self) -> Result<VorbisComments> {
        let mut tag: VorbisComments = self.convert(TagType::VorbisComments);
        for CustomField { name, value, .. } in self.custom {
            tag.push(name.replace(|letter| letter == '=' || !(' '..='}').contains(&letter), "_"), value);
        }
        for (number, chapter) in self.chapters.iter().enumerate() {
            let start = chapter.start();
            let seconds = start.as_secs();
            let time = format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
            tag.push(format!("CHAPTER{number:03}"), format!("{time}.{:03}", start.subsec_millis()));
            tag.push(format!("CHAPTER{number:03}NAME"), chapter.title().to_owned());
        }
        for picture in self.pictures {
            let information = PictureInformation::from_picture(&picture).unwrap_or_default();
            tag.insert_picture(picture, Some(information))?;
        }
        Ok(tag)
    }

    fn into_mp4(mut self, lost: &mut Vec<String>) -> Ilst {
        // The tempo is a 16-bit number, where lofty would write text.
        let is_tempo = |item: &&TagItem| matches!(item.key(), ItemKey::Bpm | ItemKey::IntegerBpm);
        let tempo =
            self.items.iter().find(is_tempo).and_then(|item| item.value().text()?.parse::<f32>().ok());
        self.items.retain(|item| item.key() != ItemKey::IntegerBpm);

        let converted: Ilst = self.convert(TagType::Mp4Ilst);
        let mut tag = self.mp4_only;
        for atom in converted {
            tag.insert(atom);
        }
        if let Some(tempo) = tempo {
            let data = (tempo.round() as i16).to_be_bytes().into();
            let value = AtomData::Unknown { code: DataType::BeSignedInteger, data };
            tag.insert(Atom::new(AtomIdent::Fourcc(*b"tmpo"), value));
        }
        for CustomField { name, value, owner } in self.custom {
            let mean = owner.map_or("com.apple.iTunes".into(), Into::into);
            tag.insert(Atom::new(AtomIdent::Freeform { mean, name: name.into() }, AtomData::UTF8(value)));
        }
        // Players show the first picture.
        self.pictures.sort_by_key(|picture| picture.pic_type() != PictureType::CoverFront);
        for picture in self.pictures {
            match picture.mime_type() {
                None | Some(MimeType::Jpeg | MimeType::Png | MimeType::Gif | MimeType::Bmp) => {
                    tag.insert_picture(picture)
                }
                Some(other) => lost.push(other.to_string()),
            }
        }
        tag
    }
}

/// Returns ID3's table of contents and a frame for each chapter. lofty has no types for them.
fn chapter_frames(chapters: &[Chapter]) -> Vec<Frame<'static>> {
    let frame = |id: &'static str, parts: &[&[u8]]| {
        Frame::Binary(BinaryFrame::new(FrameId::Valid(id.into()), parts.concat()))
    };
    let name = |number: usize| format!("ch{number}\0").into_bytes();
    let listed = chapters.len().min(255);
    let names = Vec::from_iter((0..listed).flat_map(name));
    let mut frames =
        Vec::from_iter((listed > 0).then(|| frame("CTOC", &[b"toc\0\x03", &[listed as u8], &names])));
    for (number, chapter) in chapters.iter().enumerate() {
        let title = chapter.title().as_bytes();
        let times =
            [chapter.start(), chapter.end()].map(|time| (time.as_millis() as u32).to_be_bytes()).concat();
        let size = [21, 14, 7, 0].map(|shift| ((title.len() + 1) >> shift & 0x7f) as u8);
        // The two byte offsets that follow the times are marked as unused.
        frames.push(frame("CHAP", &[&name(number), &times, &[0xff; 8], b"TIT2", &size, b"\0\0\x03", title]));
    }
    frames
}

fn can_write(frame: &Frame<'static>) -> bool {
    let mut alone = Id3v2Tag::new();
    alone.insert(frame.clone());
    alone.dump_to(&mut io::sink(), WriteOptions::default()).is_ok()
}

fn save(tag: &impl TagExt, file: &File) -> Result<()> {
    if !tag.is_empty() {
        let mut file = file.try_clone()?;
        file.rewind()?;
        tag.save_to(&mut file, WriteOptions::default())?;
    }
    Ok(())
}
