//! Reads a file's tags with lofty, including the fields that lofty has no key for.

use std::io::{BufReader, Read, Seek};

use lofty::ape::ApeTag;
use lofty::config::{ParseOptions, ParsingMode};
use lofty::id3::v2::{Frame, Id3v2Tag};
use lofty::mp4::{AtomData, AtomIdent, Ilst};
use lofty::ogg::tag::VorbisComments;
use lofty::picture::Picture;
use lofty::prelude::*;
use lofty::probe::Probe;
use lofty::tag::{Tag, TagType};

use super::model::{CustomField, Tags, text_item};

impl Tags {
    /// Returns `None` if lofty cannot read the file, and adds a warning if it should have been able to.
    pub(super) fn from_lofty(mut file: impl Read + Seek, warnings: &mut Vec<String>) -> Option<Self> {
        let options = ParseOptions::new().read_properties(false).parsing_mode(ParsingMode::Relaxed);
        file.rewind().ok()?;
        let probe = Probe::new(BufReader::new(file)).options(options).guess_file_type().ok()?;
        probe.file_type()?;
        let warn = |error: &_| warnings.push(format!("only its common tags can be read ({error})"));
        let tagged = probe.read().inspect_err(warn).ok()?;
        // A file may have several tags. The primary one takes precedence, and ID3v1, which truncates text, comes last.
        let mut found = tagged.tags().to_vec();
        found.sort_by_key(|tag| {
            (tag.tag_type() != tagged.primary_tag_type(), tag.tag_type() == TagType::Id3v1)
        });
        let mut tags = Self { source_type: found.first().map(Tag::tag_type), ..Self::default() };
        for tag in found {
            tags.add_tag(tag);
        }
        Some(tags)
    }

    fn add_tag(&mut self, tag: Tag) {
        let is_new = |key| !self.has(key) && (key != ItemKey::Year || !self.has(ItemKey::RecordingDate));
        let items = Vec::from_iter(tag.items().filter(|item| is_new(item.key())).cloned());
        for item in items {
            self.add_item(item);
        }
        if self.pictures.is_empty() {
            self.pictures = tag.pictures().to_vec();
        }
        match tag.tag_type() {
            TagType::Id3v2 => self.add_id3_remainder(Id3v2Tag::from(tag).split_tag().0.into()),
            TagType::Mp4Ilst => self.add_mp4_remainder(Ilst::from(tag).split_tag().0.into()),
            TagType::VorbisComments => {
                let (remainder, _) = VorbisComments::from(tag).split_tag();
                for (name, value) in remainder.items() {
                    self.add_custom(name, value);
                }
            }
            TagType::Ape => {
                for item in ApeTag::from(ApeTag::from(tag).split_tag().0) {
                    for value in item.text_values().into_iter().flatten() {
                        self.add_custom(item.key(), value);
                    }
                    let bytes = item.value().binary();
                    let picture = bytes.and_then(|bytes| Picture::from_ape_bytes(item.key(), bytes).ok());
                    self.pictures.extend(picture.filter(|picture| !self.pictures.contains(picture)));
                }
            }
            _ => {}
        }
    }

    fn add_id3_remainder(&mut self, remainder: Id3v2Tag) {
        for frame in remainder {
            match &frame {
                Frame::UserText(text) => {
                    for value in text.content.split('\0') {
                        self.add_custom(&text.description, value);
                    }
                }
                Frame::RelativeVolumeAdjustment(_) => self.had_replay_gain = true,
                _ => drop(self.id3_only.insert(frame)),
            }
        }
    }

    fn add_mp4_remainder(&mut self, remainder: Ilst) {
        self.mark_first_picture_as_front_cover();
        for atom in remainder {
            let first = atom.data().next().cloned();
            match (atom.ident(), first) {
                (AtomIdent::Freeform { name, mean }, Some(AtomData::UTF8(_))) if self.accept(name) => {
                    for data in atom.data() {
                        if let AtomData::UTF8(value) = data {
                            let owner = Some(mean.to_string());
                            self.custom.push(CustomField { owner, ..CustomField::new(name, value) });
                        }
                    }
                }
                (AtomIdent::Freeform { name, .. }, _) if !self.accept(name) => {}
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
