//! Writes tags into a finished file, where players look for them.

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
use lofty::picture::{MimeType, PictureInformation};
use lofty::prelude::*;
use lofty::tag::items::UNKNOWN_LANGUAGE;
use lofty::tag::{Tag, TagItem, TagType};
use stereofield_dsp::Layout;

use super::{Chapter, FreeField, Tags, free_name, left_out, ogg_flac, text_item};
use crate::container::Audio;
use crate::loudness::Loudness;
use crate::wav::channel_mask;

const REPLAY_GAIN_LUFS: f64 = -18.0;
const R128_LUFS: f64 = -23.0;

impl Tags {
    /// Returns a warning for each tag that the format cannot hold.
    pub fn write(
        mut self,
        file: &File,
        format: Audio,
        layout: Layout,
        loudness: Option<Loudness>,
    ) -> Result<Vec<String>> {
        let kind = match format {
            Audio::Wav | Audio::Aiff | Audio::Mp3 => TagType::Id3v2,
            Audio::Flac | Audio::Ogg | Audio::Opus => TagType::VorbisComments,
            Audio::M4a => TagType::Mp4Ilst,
        };
        if self.origin != Some(kind) {
            self.translate(kind);
        }
        if let Some(loudness) = loudness.filter(|_| self.has_loudness()) {
            self.add_loudness(loudness, format);
        }
        // FFmpeg's own note of the loudspeakers goes with the comments that ours replace.
        if format == Audio::Flac && layout.has_positions() && layout.channels > 1 && layout != Layout::STEREO
        {
            self.free.push(FreeField::new(
                "WAVEFORMATEXTENSIBLE_CHANNEL_MASK",
                &format!("{:#06x}", channel_mask(layout)),
            ));
        }
        let (mut lost, mut magic) = (std::mem::take(&mut self.lost), [0; 4]);
        file.read_exact_at(&mut magic, 0)?;
        if magic == *b"RF64" {
            return Ok(Vec::from_iter(
                (!self.is_empty()).then(|| "a WAV file of over 4 GiB gets no tags".to_owned()),
            ));
        }
        match kind {
            TagType::Id3v2 => {
                if format == Audio::Wav {
                    self.riff_info().map(|info| save(&info, file)).transpose()?;
                }
                save(&self.into_id3(&mut lost), file)?;
            }
            TagType::Mp4Ilst => save(&self.into_mp4(&mut lost), file)?,
            _ if ogg_flac::is_ogg_flac(file) => ogg_flac::save(&self.into_vorbis()?, file)?,
            _ => save(&self.into_vorbis()?, file)?,
        }
        lost.dedup();
        Ok(Vec::from_iter(left_out(&lost)))
    }

    /// Moves values to the fields that this kind of tag has for them.
    fn translate(&mut self, kind: TagType) {
        // Players keep notes of their own in ID3 comments that have a description.
        for item in
            self.items.extract_if(.., |item| item.key() == ItemKey::Comment && !item.description().is_empty())
        {
            self.free.push(FreeField::new(item.description(), item.value().text().unwrap_or_default()));
        }
        let frames = std::mem::take(&mut self.id3_only).into_iter().map(|frame| frame.id().to_string());
        self.lost.extend(frames.filter(|id| !["CHAP", "CTOC"].contains(&&**id)));
        self.lost.extend(std::mem::take(&mut self.mp4_only).into_iter().map(|atom| match atom.ident() {
            AtomIdent::Fourcc(name) => name.iter().copied().map(char::from).collect(),
            AtomIdent::Freeform { name, .. } => name.to_string(),
        }));
        for field in std::mem::take(&mut self.free) {
            // FFmpeg puts lyrics and comments in free fields of ID3.
            let name = if field.name == "USLT" { "LYRICS" } else { &field.name };
            match ItemKey::from_key(TagType::VorbisComments, name).filter(|&key| !self.has(key)) {
                Some(key) => self.items.push(text_item(key, field.value)),
                None => self.free.push(field),
            }
        }
        let is_id3 = kind == TagType::Id3v2;
        let synonyms = [
            (ItemKey::Year, ItemKey::RecordingDate),
            if is_id3 {
                (ItemKey::Lyrics, ItemKey::UnsyncLyrics)
            } else {
                (ItemKey::UnsyncLyrics, ItemKey::Lyrics)
            },
            if is_id3 { (ItemKey::Bpm, ItemKey::IntegerBpm) } else { (ItemKey::IntegerBpm, ItemKey::Bpm) },
        ];
        for (from, to) in synonyms {
            if !self.has(to) {
                for item in self.items.iter_mut().filter(|item| item.key() == from) {
                    *item = TagItem::new(to, item.value().clone());
                }
            }
        }
    }

    /// Opus has its own tag, and RFC 7845 advises against ReplayGain beside it.
    fn add_loudness(&mut self, Loudness { lufs, peak }: Loudness, format: Audio) {
        if format != Audio::Opus {
            self.items
                .push(text_item(ItemKey::ReplayGainTrackGain, format!("{:.2} dB", REPLAY_GAIN_LUFS - lufs)));
            self.items.push(text_item(ItemKey::ReplayGainTrackPeak, format!("{peak:.6}")));
        }
        if format == Audio::Opus || self.had_r128_gain {
            let steps = ((R128_LUFS - lufs) * 256.0).round() as i16;
            self.items.push(text_item(ItemKey::R128TrackGain, steps.to_string()));
        }
    }

    /// Converts the items, and makes free fields of those that lofty would drop.
    fn convert<T: From<Tag> + Into<Tag> + Clone>(&mut self, kind: TagType) -> T {
        let tag_of = |items: &[TagItem]| {
            let mut tag = Tag::new(kind);
            items.iter().for_each(|item| tag.push_unchecked(item.clone()));
            T::from(tag)
        };
        for item in &self.items {
            let is_kept = Into::<Tag>::into(tag_of(std::slice::from_ref(item))).get(item.key()).is_some();
            if let Some(value) = item.value().text().or(item.value().locator()).filter(|_| !is_kept) {
                self.free.push(FreeField::new(&free_name(item.key()), value));
            }
        }
        tag_of(&self.items)
    }

    /// Some programs read only this list. But FFmpeg ignores ID3 beside it, so it must hold all or not be there.
    fn riff_info(&self) -> Option<RiffInfoList> {
        let mut tag = Tag::new(TagType::RiffInfo);
        let holds_all = self.items.iter().all(|item| tag.get(item.key()).is_none() && tag.push(item.clone()));
        (holds_all && self.free.is_empty() && self.chapters.is_empty()).then(|| tag.into())
    }

    fn into_id3(mut self, lost: &mut Vec<String>) -> Id3v2Tag {
        for item in self.items.iter_mut().filter(|item| !item.lang().iter().all(u8::is_ascii_alphabetic)) {
            item.set_lang(UNKNOWN_LANGUAGE);
        }
        let mut tag: Id3v2Tag = self.convert(TagType::Id3v2);
        for FreeField { name, value, .. } in self.free {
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
        if !(&self.id3_only).into_iter().any(|frame| frame.id_str() == "CHAP") {
            chapter_frames(&self.chapters).for_each(|frame| drop(tag.insert(frame)));
        }
        self.id3_only.into_iter().for_each(|frame| drop(tag.insert(frame)));
        // One malformed frame must not cost the others.
        tag.retain(|frame| {
            let is_valid = can_write(frame);
            lost.extend((!is_valid).then(|| frame.id().to_string()));
            is_valid
        });
        tag
    }

    fn into_vorbis(mut self) -> Result<VorbisComments> {
        let mut tag: VorbisComments = self.convert(TagType::VorbisComments);
        for FreeField { name, value, .. } in self.free {
            tag.push(name.replace(|letter| letter == '=' || !(' '..='}').contains(&letter), "_"), value);
        }
        for (number, Chapter { title, start, .. }) in self.chapters.into_iter().enumerate() {
            let (seconds, milliseconds) = (start.as_secs(), start.subsec_millis());
            let time = format!(
                "{:02}:{:02}:{:02}.{milliseconds:03}",
                seconds / 3600,
                seconds / 60 % 60,
                seconds % 60
            );
            tag.push(format!("CHAPTER{number:03}"), time);
            tag.push(format!("CHAPTER{number:03}NAME"), title);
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
        converted.into_iter().for_each(|atom| tag.insert(atom));
        if let Some(tempo) = tempo {
            let data = (tempo.round() as i16).to_be_bytes().into();
            tag.insert(Atom::new(
                AtomIdent::Fourcc(*b"tmpo"),
                AtomData::Unknown { code: DataType::BeSignedInteger, data },
            ));
        }
        for FreeField { name, value, owner } in self.free {
            let ident = AtomIdent::Freeform {
                mean: owner.map_or("com.apple.iTunes".into(), Into::into),
                name: name.into(),
            };
            tag.insert(Atom::new(ident, AtomData::UTF8(value)));
        }
        // Players show the first picture.
        self.pictures.sort_by_key(|picture| picture.pic_type() != lofty::picture::PictureType::CoverFront);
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

fn chapter_frames(chapters: &[Chapter]) -> impl Iterator<Item = Frame<'static>> {
    let frame =
        |id: &'static str, bytes: Vec<u8>| Frame::Binary(BinaryFrame::new(FrameId::Valid(id.into()), bytes));
    let listed = chapters.len().min(255);
    let names = (0..listed).flat_map(|number| format!("ch{number}\0").into_bytes());
    let table = (listed > 0)
        .then(|| frame("CTOC", b"toc\0\x03".iter().copied().chain([listed as u8]).chain(names).collect()));
    let chapters = chapters.iter().enumerate().map(move |(number, Chapter { title, start, end })| {
        let times =
            [start.as_millis() as u32, end.as_millis() as u32, u32::MAX, u32::MAX].map(u32::to_be_bytes);
        let size = [21, 14, 7, 0].map(|shift| ((title.len() + 1) >> shift & 0x7f) as u8);
        let name = format!("ch{number}\0");
        frame(
            "CHAP",
            [name.as_bytes(), &times.concat(), b"TIT2", &size, b"\0\0\x03", title.as_bytes()].concat(),
        )
    });
    table.into_iter().chain(chapters)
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
