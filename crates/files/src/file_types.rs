//! Recognises audio and video files, and chooses the format in which a batch writes each one.

use std::ffi::OsStr;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use lofty::file::FileType;
use lofty::probe::Probe;
use stereofield_os::interrupt::Interrupt;

use crate::container::Container;
use crate::encoding::MAX_FLAC_CHANNELS;
use crate::ffmpeg::MediaInfo;

/// These lists add to the formats that can be written. A file whose extension is in no list is probed.
const AUDIO_EXTENSIONS: &str =
    "aac ac3 aifc amr ape au caf dff dsf dts eac3 m4b mka mp2 mpc spx tak tta w64 wma wv";
const VIDEO_EXTENSIONS: &str = "3gp asf avi flv m2t m2ts mov mpeg mpg mts mxf ogv ts vob wmv";
/// With these extensions, the contents decide which output format loses nothing.
const AMBIGUOUS_EXTENSIONS: &str = "3gp caf mka mov w64 webm wv";
const NON_MEDIA_EXTENSIONS: &str = "accurip ass bmp cue db gif heic htm html idx ini jpeg jpg json log lrc m3u m3u8 md md5 nfo pdf pls \
    png sfv srt ssa sub tif tiff txt url vtt webp xml zip";
const MP4_VIDEO_CODECS: [&str; 4] = ["av1", "h264", "hevc", "mpeg4"];

fn has_extension(path: &Path, list: &str) -> bool {
    let actual = path.extension().unwrap_or_default();
    list.split(' ').any(|extension| actual.eq_ignore_ascii_case(extension))
}

/// Probes a file, and returns `None` if it has no audio.
fn probe_audio(path: &Path) -> Option<MediaInfo> {
    let file = File::open(Some(path).filter(|path| path.is_file())?).ok()?;
    MediaInfo::probe(&file, &Interrupt::default()).ok().filter(|info| info.choose_audio_track(None).is_ok())
}

pub(crate) fn has_media_extension(path: &Path) -> bool {
    Container::from_path(path).is_ok()
        || has_extension(path, AUDIO_EXTENSIONS)
        || has_extension(path, VIDEO_EXTENSIONS)
}

/// Returns whether the extension is `bak`, `bak2` and so on.
fn is_backup(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_string_lossy();
    extension.trim_end_matches(|letter: char| letter.is_ascii_digit()).eq_ignore_ascii_case("bak")
}

/// Returns whether a file is audio or video. Its extension decides, or its contents if the extension is unknown.
pub fn is_media(path: &Path) -> bool {
    // Opening a named pipe would wait for ever.
    let is_special = path.metadata().is_ok_and(|file| !file.is_file());
    let is_other = has_extension(path, NON_MEDIA_EXTENSIONS) || is_backup(path);
    !is_special && (has_media_extension(path) || (!is_other && probe_audio(path).is_some()))
}

/// Returns the input's own extension if that format can be written without loss, or else the nearest that can.
pub(crate) fn output_extension(input: &Path) -> &OsStr {
    // Probing every file of a library would take too long.
    let needs_probe =
        !has_media_extension(input) || has_extension(input, AMBIGUOUS_EXTENSIONS) || is_misnamed(input);
    let info = needs_probe.then(|| probe_audio(input)).flatten().unwrap_or_default();
    let lossless = info.choose_audio_track(None).ok().filter(|track| track.is_lossless());
    if lossless.is_none() && Container::from_path(input).is_ok() {
        return input.extension().unwrap_or_default();
    }
    let is_video = has_extension(input, VIDEO_EXTENSIONS)
        || (!has_extension(input, AUDIO_EXTENSIONS) && info.has_video());
    // FFmpeg 5 cannot store a phone's rotation in Matroska.
    let is_rotated =
        info.tracks.iter().any(|track| track.rotation() != 0 && MP4_VIDEO_CODECS.contains(&&*track.codec));
    OsStr::new(match is_video {
        true if is_rotated => "mp4",
        true => "mkv",
        false if lossless.is_some_and(|track| track.channels > MAX_FLAC_CHANNELS) => "wav",
        false => "flac",
    })
}

/// Returns whether a file that is named as MP3 or Opus is something else, and so may be lossless.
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
            assert_eq!(output_extension(Path::new(input)), expected, "{input}");
        }
    }
}
