//! Carries tags and covers from any format to any other, through lofty.
//!
//! What lofty has a name for goes to each format's own field. Other text goes to a free field of the same name.
//! What only ID3 or only MP4 can hold is kept between files of that kind.

mod ogg_flac;
mod probed;
mod read;
mod write;

use std::time::Duration;

use lofty::id3::v2::Id3v2Tag;
use lofty::mp4::Ilst;
use lofty::picture::Picture;
use lofty::tag::{ItemKey, ItemValue, TagExt, TagItem, TagType};

/// The starts of the names of tags that describe the old samples or their encoding.
const STALE: [&str; 7] =
    ["REPLAYGAIN_", "R128_", "MP3GAIN_", "ITUNNORM", "ITUNSMPB", "WAVEFORMATEXTENSIBLE_", "ENCODING PARAMS"];

/// The same for what a container notes about itself, or `mkvmerge` about a track's packets.
const TECHNICAL: [&str; 15] = [
    "BPS",
    "NUMBER_OF_",
    "_STATISTICS_",
    "DURATION",
    "MAJOR_BRAND",
    "MINOR_VERSION",
    "COMPATIBLE_BRANDS",
    "HANDLER_NAME",
    "VENDOR_ID",
    "WMFSDK",
    "ISVBR",
    "DEVICECONFORMANCETEMPLATE",
    "SOFTWARE",
    "VARIANT_BITRATE",
    "ENCODER",
];

pub(crate) use probed::cover;

pub(crate) fn is_technical(name: &str) -> bool {
    TECHNICAL.iter().any(|start| name.to_uppercase().starts_with(start))
}

pub(crate) fn is_stale(name: &str) -> bool {
    let name = name.to_uppercase();
    name == "ENCODER" || STALE.iter().any(|start| name.starts_with(start))
}

/// The warning for tags of these names, if there are any.
pub(crate) fn left_out(names: &[String]) -> Option<String> {
    let names = names.join(", ");
    (!names.is_empty())
        .then(|| format!("the format cannot hold these tags, so they are left out: {}", names.escape_debug()))
}

#[derive(Default)]
pub(crate) struct Tags {
    /// The kind of the source's main tag.
    origin: Option<TagType>,
    items: Vec<TagItem>,
    free: Vec<FreeField>,
    pictures: Vec<Picture>,
    id3_only: Id3v2Tag,
    mp4_only: Ilst,
    chapters: Vec<Chapter>,
    /// The names of what cannot be carried.
    lost: Vec<String>,
    had_replay_gain: bool,
    had_r128_gain: bool,
}

struct FreeField {
    name: String,
    value: String,
    /// In MP4, the program that it belongs to.
    owner: Option<String>,
}

impl FreeField {
    fn new(name: &str, value: &str) -> Self {
        Self { name: name.to_owned(), value: value.to_owned(), owner: None }
    }
}

struct Chapter {
    title: String,
    start: Duration,
    end: Duration,
}

impl Tags {
    pub fn has_loudness(&self) -> bool {
        self.had_replay_gain || self.had_r128_gain
    }

    fn is_empty(&self) -> bool {
        self.items.is_empty() && self.free.is_empty() && self.pictures.is_empty() && self.mp4_only.is_empty()
    }

    fn has(&self, key: ItemKey) -> bool {
        self.items.iter().any(|item| item.key() == key)
    }

    /// Whether a tag of this name is carried over. Notes the kinds of loudness that are not.
    fn admit(&mut self, name: &str) -> bool {
        self.had_replay_gain |= name.to_uppercase().starts_with("REPLAYGAIN_");
        self.had_r128_gain |= name.to_uppercase().starts_with("R128_");
        !is_stale(name)
    }

    fn add_item(&mut self, item: TagItem) {
        let is_old_encoder = item.key() == ItemKey::EncoderSettings;
        if !is_old_encoder && self.admit(&free_name(item.key())) && self.admit(item.description()) {
            self.items.push(item);
        }
    }

    fn add_free(&mut self, name: &str, value: &str) {
        if self.admit(name) {
            self.free.push(FreeField::new(name, value));
        }
    }
}

fn text_item(key: ItemKey, text: impl Into<String>) -> TagItem {
    TagItem::new(key, ItemValue::Text(text.into()))
}

/// The name for a format that has no field for `key`. Taggers use those of Vorbis comments.
fn free_name(key: ItemKey) -> String {
    key.map_key(TagType::VorbisComments).map_or_else(|| format!("{key:?}").to_uppercase(), str::to_owned)
}
