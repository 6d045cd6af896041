//! Which files are sound or film, and which format each is written in.

use std::ffi::OsStr;
use std::fs::File;
use std::path::Path;

use stereofield_chain::interrupt::Interrupt;

use crate::container::Container;
use crate::ffmpeg::Contents;

/// Besides the formats that can be written. FFmpeg is asked about any other extension.
const SOUNDS: &str = "aac ac3 aifc amr ape au caf dff dsf dts eac3 m4b mka mp2 mpc spx tak tta w64 wma wv";
const FILMS: &str = "3gp asf avi flv m2t m2ts mov mpeg mpg mts mxf ogv ts vob wmv";
const OTHERS: &str = "accurip ass bak bmp cue db gif heic htm html idx ini jpeg jpg json log lrc m3u m3u8 md md5 nfo pdf pls \
    png sfv srt ssa sub tif tiff txt url vtt webp xml zip";

fn has_extension(path: &Path, list: &str) -> bool {
    path.extension().is_some_and(|own| list.split(' ').any(|extension| own.eq_ignore_ascii_case(extension)))
}

/// `None` if it has no sound.
fn contents(path: &Path) -> Option<Contents> {
    let file = File::open(Some(path).filter(|path| path.is_file())?).ok()?;
    Contents::of(&file, &Interrupt::default()).ok().filter(|contents| contents.choose(None).is_ok())
}

pub(crate) fn is_named_as_media(path: &Path) -> bool {
    Container::of(path).is_ok() || has_extension(path, SOUNDS) || has_extension(path, FILMS)
}

/// By its name, and in doubt by its contents.
pub fn is_media(path: &Path) -> bool {
    // Opening a named pipe would wait for ever.
    let is_special = path.metadata().is_ok_and(|file| !file.is_file());
    !is_special && (is_named_as_media(path) || (!has_extension(path, OTHERS) && contents(path).is_some()))
}

/// The input's own extension, or else that of a format which loses nothing of it.
pub(crate) fn extension_like(input: &Path) -> &OsStr {
    let is_film = || {
        has_extension(input, FILMS)
            || (!has_extension(input, SOUNDS) && contents(input).is_some_and(|it| it.has_picture()))
    };
    let own = input.extension().filter(|_| Container::of(input).is_ok());
    own.unwrap_or_else(|| if is_film() { "mkv" } else { "flac" }.as_ref())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_that_cannot_be_written_becomes_matroska_or_flac() {
        for (input, expected) in
            [("a.MP3", "MP3"), ("a.avi", "mkv"), ("a.MOV", "mkv"), ("a.ape", "flac"), ("a", "flac")]
        {
            assert_eq!(extension_like(Path::new(input)), expected, "{input}");
        }
    }
}
