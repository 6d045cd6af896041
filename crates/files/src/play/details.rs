//! What a player shows of a file besides its sound: its words, and a film's audio tracks.

use std::path::Path;

use crate::ffmpeg::Track;
use crate::media::Media;
use crate::sidecars::read_lrc;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Details {
    /// The texts that may hold lyrics, best first: the .lrc file, and then the tags.
    pub lyrics: Vec<String>,
    pub is_film: bool,
    /// The language and the title of each audio track.
    pub tracks: Vec<String>,
    /// The index in `tracks` of the one that plays.
    pub track: usize,
}

impl Details {
    pub(super) fn new(path: &Path, media: &Media) -> Self {
        let info = &media.info;
        let tags = info.format.tags.iter().chain(media.track().into_iter().flat_map(|track| &track.tags));
        // FFmpeg appends the language to the name of ID3's lyrics.
        let is_lyrics =
            |name: &str| name.to_lowercase().split('-').next().is_some_and(|name| name.ends_with("lyrics"));
        let tagged = tags.filter(|(name, _)| is_lyrics(name)).map(|(_, text)| text.clone());
        let describe = |track: &Track| {
            let language = track.tag("language").filter(|&language| language != "und");
            Vec::from_iter(language.into_iter().chain(track.tag("title"))).join(", ")
        };
        let playing = media.track().map(|track| track.index);
        Self {
            lyrics: read_lrc(path).into_iter().chain(tagged).collect(),
            is_film: info.has_video(),
            tracks: info.audio_tracks().map(describe).collect(),
            track: info.audio_tracks().position(|track| Some(track.index) == playing).unwrap_or_default(),
        }
    }
}
