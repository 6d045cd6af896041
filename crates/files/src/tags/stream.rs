//! The tags that GStreamer finds, for the sources that lofty cannot read.

use lofty::picture::{Picture, PictureType};
use lofty::tag::{ItemKey, TagType};

use super::{Tags, text_item};

const KEYS: [(&str, ItemKey); 19] = [
    ("title", ItemKey::TrackTitle),
    ("artist", ItemKey::TrackArtist),
    ("album", ItemKey::AlbumTitle),
    ("album-artist", ItemKey::AlbumArtist),
    ("composer", ItemKey::Composer),
    ("conductor", ItemKey::Conductor),
    ("performer", ItemKey::Performer),
    ("genre", ItemKey::Genre),
    ("comment", ItemKey::Comment),
    ("description", ItemKey::Description),
    ("lyrics", ItemKey::Lyrics),
    ("copyright", ItemKey::CopyrightMessage),
    ("isrc", ItemKey::Isrc),
    ("musical-key", ItemKey::InitialKey),
    ("datetime", ItemKey::RecordingDate),
    ("track-number", ItemKey::TrackNumber),
    ("track-count", ItemKey::TrackTotal),
    ("album-disc-number", ItemKey::DiscNumber),
    ("album-disc-count", ItemKey::DiscTotal),
];

impl Tags {
    pub fn from_gstreamer(list: &gst::TagList) -> Self {
        let mut tags = Self::default();
        for (name, values) in list.iter_generic() {
            let key = KEYS.iter().find(|(known, _)| name == *known).map(|(_, key)| *key);
            tags.had_replay_gain |= name.starts_with("replaygain-");
            for value in values {
                match (key, text_of(value)) {
                    (Some(key), Some(text)) => tags.add_item(text_item(key, text)),
                    (None, Some(text)) if name == "extended-comment" => tags.add_comment(&text),
                    _ => tags.pictures.extend(picture_of(value)),
                }
            }
        }
        tags
    }

    /// Reads `NAME=VALUE`.
    fn add_comment(&mut self, comment: &str) {
        let Some((name, value)) = comment.split_once('=').filter(|(name, _)| *name != "DURATION") else {
            return;
        };
        match ItemKey::from_key(TagType::VorbisComments, name) {
            Some(key) if !self.has(key) => self.add_item(text_item(key, value)),
            _ => self.add_free(name, value),
        }
    }
}

fn text_of(value: &gst::glib::SendValue) -> Option<String> {
    let date = || Some(value.get::<gst::DateTime>().ok()?.to_iso8601_string().ok()?.into());
    value.get::<String>().ok().or_else(|| Some(value.get::<u32>().ok()?.to_string())).or_else(date)
}

fn picture_of(value: &gst::glib::SendValue) -> Option<Picture> {
    let sample = value.get::<gst::Sample>().ok()?;
    let mut picture = Picture::from_reader(&mut sample.buffer()?.map_readable().ok()?.as_slice()).ok()?;
    picture.set_pic_type(PictureType::CoverFront);
    Some(picture)
}
