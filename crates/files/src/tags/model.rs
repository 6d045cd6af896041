//! Holds an input's tags in a form that is independent of its format, and decides which of them are copied.

use lofty::id3::v2::Id3v2Tag;
use lofty::mp4::Ilst;
use lofty::picture::{Picture, PictureType};
use lofty::tag::{ItemKey, ItemValue, TagExt, TagItem, TagType};

use crate::ffmpeg::Chapter;

/// The name prefixes of tags that describe the input's samples or encoding, and are wrong for the output.
const STALE_PREFIXES: [&str; 7] =
    ["REPLAYGAIN_", "R128_", "MP3GAIN_", "ITUNNORM", "ITUNSMPB", "WAVEFORMATEXTENSIBLE_", "ENCODING PARAMS"];

/// The name prefixes of tags that describe the container, or that `mkvmerge` writes about a track's packets.
const TECHNICAL_PREFIXES: &str = "BPS NUMBER_OF_ _STATISTICS_ DURATION MAJOR_BRAND MINOR_VERSION COMPATIBLE_BRANDS \
    HANDLER_NAME VENDOR_ID WMFSDK ISVBR DEVICECONFORMANCETEMPLATE SOFTWARE VARIANT_BITRATE ENCODER";

pub(crate) fn is_technical(name: &str) -> bool {
    TECHNICAL_PREFIXES.split(' ').any(|prefix| name.to_uppercase().starts_with(prefix))
}

pub(crate) fn is_stale(name: &str) -> bool {
    let name = name.to_uppercase();
    name == "ENCODER" || STALE_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

/// Returns the warning that the tags in `names` are lost, unless there are none.
pub(crate) fn lost_tags_warning(names: &[String]) -> Option<String> {
    let names = names.join(", ");
    (!names.is_empty())
        .then(|| format!("the format cannot hold these tags, so they are left out: {}", names.escape_debug()))
}

#[derive(Default)]
pub(crate) struct Tags {
    /// The type of the input's primary tag.
    pub(super) source_type: Option<TagType>,
    pub(super) items: Vec<TagItem>,
    pub(super) custom: Vec<CustomField>,
    pub(super) pictures: Vec<Picture>,
    pub(super) id3_only: Id3v2Tag,
    pub(super) mp4_only: Ilst,
    pub(super) chapters: Vec<Chapter>,
    /// The names of the tags that cannot be copied.
    pub(super) lost: Vec<String>,
    pub(super) had_replay_gain: bool,
    pub(super) had_r128_gain: bool,
}

pub(super) struct CustomField {
    pub(super) name: String,
    pub(super) value: String,
    /// The program that the field belongs to, which only MP4 stores.
    pub(super) owner: Option<String>,
}

impl CustomField {
    pub(super) fn new(name: &str, value: &str) -> Self {
        Self { name: name.to_owned(), value: value.to_owned(), owner: None }
    }
}

impl Tags {
    pub(super) fn has_loudness(&self) -> bool {
        self.had_replay_gain || self.had_r128_gain
    }

    pub(super) fn is_empty(&self) -> bool {
        self.items.is_empty()
            && self.custom.is_empty()
            && self.pictures.is_empty()
            && self.mp4_only.is_empty()
    }

    pub(super) fn has(&self, key: ItemKey) -> bool {
        self.items.iter().any(|item| item.key() == key)
    }

    /// Returns whether a tag of this name is copied. Loudness tags are not, but their presence is recorded.
    pub(super) fn accept(&mut self, name: &str) -> bool {
        self.had_replay_gain |= name.to_uppercase().starts_with("REPLAYGAIN_");
        self.had_r128_gain |= name.to_uppercase().starts_with("R128_");
        !is_stale(name)
    }

    pub(super) fn add_item(&mut self, item: TagItem) {
        let is_old_encoder = item.key() == ItemKey::EncoderSettings;
        if !is_old_encoder && self.accept(&custom_name(item.key())) && self.accept(item.description()) {
            self.items.push(item);
        }
    }

    /// Players look for the front cover, and some formats do not say what a picture shows.
    pub(super) fn mark_first_picture_as_front_cover(&mut self) {
        if let Some(first) = self.pictures.first_mut() {
            first.set_pic_type(PictureType::CoverFront);
        }
    }

    pub(super) fn add_custom(&mut self, name: &str, value: &str) {
        if self.accept(name) {
            self.custom.push(CustomField::new(name, value));
        }
    }
}

pub(super) fn text_item(key: ItemKey, text: impl Into<String>) -> TagItem {
    TagItem::new(key, ItemValue::Text(text.into()))
}

/// Returns the name of the custom field for `key`, where a format has no field for it. Taggers use Vorbis's names.
pub(super) fn custom_name(key: ItemKey) -> String {
    key.map_key(TagType::VorbisComments).map_or_else(|| format!("{key:?}").to_uppercase(), str::to_owned)
}
