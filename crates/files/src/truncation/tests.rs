//! Cuts small files of each format at every length, and checks that each cut is detected.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::process::Command;

use super::RawFile;

/// FFmpeg's options for a small file of each format. Tags follow the sound wherever the format allows.
const FORMATS: [&str; 20] = [
    "-f wav",
    "-f wav -rf64 always",
    "-f w64",
    "-f aiff -write_id3v2 1",
    "-f caf",
    "-f au",
    "-f avi",
    "-f wv",
    "-f tta",
    "-f mp3",
    "-f mp3 -ar 44100 -q:a 5 -write_id3v1 1",
    "-f ogg -page_duration 50000",
    "-f oga -page_duration 50000",
    "-f opus -page_duration 50000",
    "-f ipod",
    "-f mp4 -movflags faststart",
    "-f mp4 -frag_duration 50000 -movflags dash+global_sidx+skip_trailer",
    "-f matroska -cluster_time_limit 50",
    "-f webm -cluster_time_limit 50",
    "-f webm -live 1",
];

fn is_truncated(file: &File) -> bool {
    RawFile::new(file).unwrap().is_truncated()
}

/// Returns the lengths to which the second half of a file can be cut without notice.
fn unnoticed_cuts(file: &File) -> Vec<u64> {
    let length = file.metadata().unwrap().len();
    let passes = |&length: &u64| file.set_len(length).is_ok() && !is_truncated(file);
    (length / 2..length).rev().filter(passes).collect()
}

/// Returns a folder with a file of each format, which is named by its index in [`FORMATS`].
fn whole_files() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.current_dir(&folder).args("-v error -f lavfi -i anoisesrc=d=0.4:r=8000:seed=1".split(' '));
    for (number, options) in FORMATS.iter().enumerate() {
        ffmpeg.args(options.split(' ')).args(["-metadata", "title=Noise", &number.to_string()]);
    }
    assert!(ffmpeg.status().unwrap().success());
    folder
}

#[test]
fn a_whole_file_may_be_followed_by_tags_or_padding() {
    let folder = whole_files();
    let id3v1 = [&b"TAGNoise"[..], &[0; 120]].concat();
    let empty_ape = [&b"APETAGEX\xd0\x07\0\0\x20"[..], &[0; 19]].concat();
    for (number, options) in FORMATS.iter().enumerate() {
        let bytes = std::fs::read(folder.path().join(number.to_string())).unwrap();
        // Zeros may be the start of one more fragment's size.
        let zeros: &[u8] = if options.contains("frag_duration") { &[] } else { &[0; 4] };
        for tail in [&id3v1, &empty_ape, zeros, b"\r\n"] {
            let file = tempfile::tempfile().unwrap();
            file.write_all_at(&[&bytes, tail].concat(), 0).unwrap();
            assert!(!is_truncated(&file), "{options}, and then {tail:?}");
        }
    }
}

#[test]
fn a_cut_is_found_wherever_it_falls() {
    let folder = whole_files();
    for (number, options) in FORMATS.iter().enumerate() {
        let path = folder.path().join(number.to_string());
        let bytes = std::fs::read(&path).unwrap();
        let file = File::options().read(true).write(true).open(path).unwrap();
        assert!(!is_truncated(&file), "{options}");
        // A file that has lost only a whole tag, or a live recording's last whole clusters, is still a complete one.
        let optional_parts: [&[u8]; 3] = [b"APETAGEX", b"TAGNoise", b"\x1f\x43\xb6\x75"];
        let is_complete = |length: u64| {
            let is_sized = options.contains("cluster_time_limit");
            !is_sized && optional_parts.iter().any(|part| bytes[length as usize..].starts_with(part))
        };
        let missed = Vec::from_iter(unnoticed_cuts(&file).into_iter().filter(|&length| !is_complete(length)));
        assert_eq!(missed, [0; 0], "{options}, of {} bytes", bytes.len());
    }
}

#[test]
fn a_wav_file_may_miscount_its_length_or_lack_its_padding_byte() {
    let chunks = b"WAVEfmt \x10\0\0\0\x01\0\x01\0\x40\x1f\0\0\x40\x1f\0\0\x01\0\x08\0data\x03\0\0\0abc";
    for excess in [1, 8] {
        let file = tempfile::tempfile().unwrap();
        let length = (chunks.len() as u32 + excess).to_le_bytes();
        file.write_all_at(&[&b"RIFF"[..], &length, chunks].concat(), 0).unwrap();
        assert!(!is_truncated(&file), "{excess}");
        file.set_len(8 + chunks.len() as u64 - 1).unwrap();
        assert!(is_truncated(&file), "{excess}");
    }
}
