//! Reads a file's tags.

use std::io::{BufReader, Read, Seek};

use lofty::ape::ApeTag;
use lofty::config::{ParseOptions, ParsingMode};
use lofty::id3::v2::{Frame, Id3v2Tag};
use lofty::mp4::{AtomData, AtomIdent, Ilst};
use lofty::ogg::tag::VorbisComments;
use lofty::picture::{Picture, PictureType};
use lofty::prelude::*;
use lofty::probe::Probe;
use lofty::tag::{Tag, TagType};

use super::{FreeField, Tags, text_item};

impl Tags {
    /// `None` for a format that lofty does not know, such as Matroska. Also returns the warnings.
    pub(super) fn read(mut file: impl Read + Seek) -> (Option<Self>, Vec<String>) {
        let options = ParseOptions::new().read_properties(false).parsing_mode(ParsingMode::Relaxed);
        let probe =
            file.rewind().and_then(|()| Probe::new(BufReader::new(file)).options(options).guess_file_type());
        let Some(probe) = probe.ok().filter(|probe| probe.file_type().is_some()) else {
            return (None, Vec::new());
        };
        let tagged = match probe.read() {
            Ok(tagged) => tagged,
            Err(error) => return (None, vec![format!("only its common tags can be read ({error})")]),
        };
        // A file may have several tags. The main one counts most, and ID3v1, which cuts text short, least.
        let mut found = tagged.tags().to_vec();
        found.sort_by_key(|tag| {
            (tag.tag_type() != tagged.primary_tag_type(), tag.tag_type() == TagType::Id3v1)
        });
        let mut tags = Self { origin: found.first().map(Tag::tag_type), ..Self::default() };
        found.into_iter().for_each(|tag| tags.add_tag(tag));
        (Some(tags), Vec::new())
    }

    fn add_tag(&mut self, tag: Tag) {
        let is_new = |key| !self.has(key) && (key != ItemKey::Year || !self.has(ItemKey::RecordingDate));
        let items = Vec::from_iter(tag.items().filter(|item| is_new(item.key())).cloned());
        items.into_iter().for_each(|item| self.add_item(item));
        if self.pictures.is_empty() {
            self.pictures = tag.pictures().to_vec();
        }
        match tag.tag_type() {
            TagType::Id3v2 => self.add_rest_of_id3(Id3v2Tag::from(tag).split_tag().0.into()),
            TagType::Mp4Ilst => self.add_rest_of_mp4(Ilst::from(tag).split_tag().0.into()),
            TagType::VorbisComments => {
                let (rest, _) = VorbisComments::from(tag).split_tag();
                rest.items().for_each(|(name, value)| self.add_free(name, value));
            }
            TagType::Ape => {
                for item in ApeTag::from(ApeTag::from(tag).split_tag().0) {
                    item.text_values()
                        .into_iter()
                        .flatten()
                        .for_each(|value| self.add_free(item.key(), value));
                    let picture = item
                        .value()
                        .binary()
                        .and_then(|bytes| Picture::from_ape_bytes(item.key(), bytes).ok());
                    self.pictures.extend(picture.filter(|picture| !self.pictures.contains(picture)));
                }
            }
            _ => {}
        }
    }

    fn add_rest_of_id3(&mut self, rest: Id3v2Tag) {
        for frame in rest {
            match &frame {
                Frame::UserText(text) => {
                    text.content.split('\0').for_each(|value| self.add_free(&text.description, value));
                }
                Frame::RelativeVolumeAdjustment(_) => self.had_replay_gain = true,
                _ => drop(self.id3_only.insert(frame)),
            }
        }
    }

    fn add_rest_of_mp4(&mut self, rest: Ilst) {
        // MP4 does not say what a picture shows, and players look for the front cover.
        self.pictures.iter_mut().take(1).for_each(|first| first.set_pic_type(PictureType::CoverFront));
        for atom in rest {
            let first = atom.data().next().cloned();
            match (atom.ident(), first) {
                (AtomIdent::Freeform { name, mean }, Some(AtomData::UTF8(_))) if self.admit(name) => {
                    for data in atom.data() {
                        if let AtomData::UTF8(value) = data {
                            self.free.push(FreeField {
                                owner: Some(mean.to_string()),
                                ..FreeField::new(name, value)
                            });
                        }
                    }
                }
                (AtomIdent::Freeform { name, .. }, _) if !self.admit(name) => {}
                (AtomIdent::Fourcc([b't', b'm', b'p', b'o']), Some(AtomData::SignedInteger(beats))) => {
                    if !self.has(ItemKey::Bpm) {
                        self.add_item(text_item(ItemKey::IntegerBpm, beats.to_string()));
                    }
                }
                _ => self.mp4_only.insert(atom),
            }
        }
    }
}
