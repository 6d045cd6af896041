//! Checks that lossy formats keep the alignment and length of the audio.

use stereofield_testkit::*;

use crate::folder::{BYPASS, Folder, lag};
use crate::support::*;

/// Writes stereo noise as `noise.wav`, and returns it.
fn write_noise(folder: &Folder, rate: u32, frames: usize) -> Vec<f32> {
    let sound = noise(1, 0.2, 2 * frames);
    folder.write("noise.raw", to_bytes(&sound));
    folder.run(&format!("ffmpeg -y -f f32le -ar {rate} -ac 2 -i noise.raw noise.wav"));
    sound
}

/// Each case is a sample rate, a length in frames, and the formats that are checked with them.
const CASES: [(u32, usize, &[&str]); 3] = [
    (48_000, 20_001, &["mp3", "m4a", "ogg", "opus"]),
    (44_100, 23_040, &["mp3", "m4a", "ogg"]),
    (22_050, 10_240, &["mp3", "m4a"]),
];

#[test]
fn what_ffmpeg_encoded_is_read_without_delay_or_padding() {
    let folder = Folder::new();
    for (rate, frames, formats) in CASES {
        let sound = write_noise(&folder, rate, frames);
        let names = Vec::from_iter(formats.iter().map(|format| format!("{rate}.{format}")));
        folder.run(&format!("ffmpeg -i noise.wav {}", names.join(" ")));
        for name in &names {
            folder.run(&format!("stereofield process {name} {name}.flac {BYPASS}"));
        }
        for (format, output) in
            formats.iter().zip(folder.decode_all(names.iter().map(|name| format!("{name}.flac"))))
        {
            let output = output.samples;
            assert_eq!((lag(&output, &sound), output.len() / 2), (0, frames), "{format} at {rate}");
        }
    }
}

#[test]
fn what_we_encode_is_read_by_ffmpeg_without_delay_or_padding() {
    let folder = Folder::new();
    for (rate, frames, formats) in CASES {
        let sound = write_noise(&folder, rate, frames);
        for format in formats {
            folder.run(&format!("stereofield process noise.wav out.{format} {BYPASS}"));
        }
        for (format, output) in
            formats.iter().zip(folder.decode_all(formats.iter().map(|format| format!("out.{format}"))))
        {
            let output = output.samples;
            assert_eq!(lag(&output, &sound), 0, "{format} at {rate}");
            if *format == "m4a" {
                // FFmpeg 5 decodes the last packet whole, even of its own files, but reports the length.
                assert_has(&folder.run("ffprobe -show_streams out.m4a"), &format!("duration_ts={frames}\n"));
                assert!((frames..frames + 1024).contains(&(output.len() / 2)));
            } else {
                assert_eq!(output.len() / 2, frames, "{format} at {rate}");
            }
        }
    }
}

#[test]
fn an_edit_list_that_rounds_the_length_down_cuts_nothing_off() {
    let folder = Folder::new();
    let sound = write_noise(&folder, RATE, SECOND + 47);
    folder.run("ffmpeg -i noise.wav -movie_timescale 1000 a.m4a");
    let mut bytes = folder.read("a.m4a");
    let duration = bytes.windows(4).position(|name| name == b"elst").unwrap() + 12;
    bytes[duration..][..4].copy_from_slice(&1000_u32.to_be_bytes());
    folder.write("a.m4a", bytes);
    folder.run(&format!("stereofield process a.m4a out.wav {BYPASS}"));
    let output = read_floats(&folder.path("out.wav"));
    assert_eq!((lag(&output, &sound), output.len() / 2), (0, SECOND + 47));
}

#[test]
fn the_counts_of_itunes_are_honoured() {
    let folder = Folder::new();
    let sound = write_noise(&folder, RATE, 20_001);
    folder.run("ffmpeg -i noise.wav -use_editlist 0 a.m4a");
    let counts = format!(" 00000000 00000400 000001DF {:016X} 00000000", 20_001);
    folder.add_itunes_field("a.m4a", "com.apple.iTunes", "iTunSMPB", &counts);
    folder.run(&format!("stereofield process a.m4a out.wav {BYPASS}"));
    let output = read_floats(&folder.path("out.wav"));
    assert_eq!((lag(&output, &sound), output.len() / 2), (0, 20_001));
}

#[test]
fn mp3_files_joined_end_to_end_are_not_cut_at_the_first_ones_length() {
    let folder = Folder::new();
    folder.run("ffmpeg -i in.wav -id3v2_version 0 a.mp3");
    folder.write("two.mp3", folder.read("a.mp3").repeat(2));
    folder.run("stereofield process two.mp3 out.wav wide");
    assert!(folder.decode("out.wav").len() >= 2 * duet().len());
}

#[test]
fn quality_sets_the_bit_rate() {
    let folder = Folder::new();
    write_noise(&folder, RATE, 2 * SECOND);
    for name in ["out.mp3", "out.m4a", "out.ogg", "out.opus", "out.webm"] {
        for kbps in [64, 160] {
            folder.run(&format!("stereofield process noise.wav {name} {BYPASS} --quality {kbps}"));
            let sizes =
                folder.run(&format!("ffprobe -show_entries packet=size -of default=nw=1:nk=1 {name}"));
            let bytes: f64 = sizes.lines().map(|size| size.parse::<f64>().unwrap()).sum();
            let ratio = bytes * 8.0 / 2000.0 / f64::from(kbps);
            assert!((0.65..1.25).contains(&ratio), "{name} at {kbps}: {ratio}");
            assert_has(&folder.run(&format!("ffprobe -show_streams {name}")), "sample_rate=48000");
        }
    }
}

#[test]
fn tags_before_and_after_an_mp3_change_nothing() {
    let folder = Folder::new();
    folder.run("ffmpeg -i in.wav -metadata title=Old a.mp3");
    let first = b"ID3\x04\0\0\0\0\0\x0eTIT2\0\0\0\x04\0\0\x03New";
    let last = [&b"TAGtitle"[..], &[0; 120]].concat();
    folder.write("b.mp3", [&first[..], &folder.read("a.mp3"), &last].concat());
    folder.run(&format!("stereofield process a.mp3 a.wav {BYPASS}"));
    assert_eq!(folder.warnings(&format!("stereofield process b.mp3 b.wav {BYPASS}")), "");
    folder.assert_same_audio([["a.wav", "b.wav"]]);
}
