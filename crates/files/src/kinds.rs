//! Which files are sound or film, and which format each is written in.

use std::ffi::OsStr;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use lofty::file::FileType;
use lofty::probe::Probe;
use stereofield_os::interrupt::Interrupt;

use crate::container::Container;
use crate::encoding::MAX_FLAC_CHANNELS;
use crate::ffmpeg::Contents;

/// Besides the formats that can be written. FFmpeg is asked about any other extension.
const SOUNDS: &str = "aac ac3 aifc amr ape au caf dff dsf dts eac3 m4b mka mp2 mpc spx tak tta w64 wma wv";
const FILMS: &str = "3gp asf avi flv m2t m2ts mov mpeg mpg mts mxf ogv ts vob wmv";
/// Those whose contents decide which format loses nothing.
const VARIED: &str = "3gp caf mka mov w64 webm wv";
const OTHERS: &str = "accurip ass bmp cue db gif heic htm html idx ini jpeg jpg json log lrc m3u m3u8 md md5 nfo pdf pls \
    png sfv srt ssa sub tif tiff txt url vtt webp xml zip";
const MP4_PICTURES: [&str; 4] = ["av1", "h264", "hevc", "mpeg4"];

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

/// Whether its extension is `bak`, `bak2` and so on.
fn is_backup(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_string_lossy();
    extension.trim_end_matches(|letter: char| letter.is_ascii_digit()).eq_ignore_ascii_case("bak")
}

/// By its name, and in doubt by its contents.
pub fn is_media(path: &Path) -> bool {
    // Opening a named pipe would wait for ever.
    let is_special = path.metadata().is_ok_and(|file| !file.is_file());
    let is_other = has_extension(path, OTHERS) || is_backup(path);
    !is_special && (is_named_as_media(path) || (!is_other && contents(path).is_some()))
}

/// The input's own extension, or else that of a format which loses nothing of it.
pub(crate) fn extension_like(input: &Path) -> &OsStr {
    // Asking FFmpeg about every file of a library would take long.
    let is_in_doubt = !is_named_as_media(input) || has_extension(input, VARIED) || is_misnamed(input);
    let contents = is_in_doubt.then(|| contents(input)).flatten().unwrap_or_default();
    let lossless = contents.choose(None).ok().filter(|track| track.is_lossless());
    if let Some(own) = input.extension().filter(|_| Container::of(input).is_ok() && lossless.is_none()) {
        return own;
    }
    let is_film = has_extension(input, FILMS) || (!has_extension(input, SOUNDS) && contents.has_picture());
    // FFmpeg 5 cannot note a phone's rotation in Matroska.
    let is_turned = contents.tracks.iter().any(|it| it.rotation() != 0 && MP4_PICTURES.contains(&&*it.codec));
    OsStr::new(match is_film {
        true if is_turned => "mp4",
        true => "mkv",
        false if lossless.is_some_and(|track| track.channels > MAX_FLAC_CHANNELS) => "wav",
        false => "flac",
    })
}

/// Whether a file that is named as MP3 or Opus is something else, and so may be lossless.
fn is_misnamed(path: &Path) -> bool {
    let kind = || Probe::new(BufReader::new(File::open(path).ok()?)).guess_file_type().ok()?.file_type();
    has_extension(path, "mp3 opus")
        && path.is_file()
        && !matches!(kind(), Some(FileType::Mpeg | FileType::Opus))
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
