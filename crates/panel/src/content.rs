//! What a file holds, as the desktop's file manager would judge it: by its name, and in doubt by its first bytes.

use std::path::Path;

use gtk::gio::{self, prelude::*};

#[derive(PartialEq)]
pub enum Content {
    Sound,
    Film,
    TextOrPicture,
    Other,
}

impl Content {
    pub fn of(path: &Path) -> Self {
        let (attribute, flags) = (gio::FILE_ATTRIBUTE_STANDARD_CONTENT_TYPE, gio::FileQueryInfoFlags::NONE);
        let info = gio::File::for_path(path).query_info(attribute, flags, gio::Cancellable::NONE);
        let Some(kind) = info.ok().and_then(|info| info.content_type()) else { return Self::Other };
        match kind.split('/').next() {
            // A playlist's type is one of audio, but also a kind of text.
            _ if gio::content_type_is_a(&kind, "text/plain") => Self::TextOrPicture,
            Some("image") => Self::TextOrPicture,
            Some("audio") => Self::Sound,
            Some("video") => Self::Film,
            _ => Self::Other,
        }
    }
}
