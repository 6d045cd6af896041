//! Copies tags, covers and chapters from any format to any other, with the `lofty` crate.
//!
//! A tag that lofty has a key for goes to the output format's own field. Other text goes to a custom field of the same
//! name. Data that only ID3 or only MP4 can hold is kept between files with that type of tag.

mod lofty_reader;
mod loudness;
mod model;
mod ogg_flac;
mod read;
mod write;

pub(crate) use model::{Tags, is_stale, is_technical, lost_tags_warning};
pub(crate) use read::extract_cover;
