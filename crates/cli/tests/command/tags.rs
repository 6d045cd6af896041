//! Tags and covers, written and read by FFmpeg.

use stereofield_testkit::*;

use crate::folder::Folder;
use crate::support::*;

const TAGS: [(&str, &str); 8] = [
    ("title", "Étude"),
    ("artist", "Nobody"),
    ("album_artist", "Various"),
    ("date", "1987"),
    ("track", "3"),
    ("lyrics", "la-la-la"),
    ("INITIALKEY", "Am"),
    ("MY_OWN", "kept"),
];

/// In lower case, as the formats spell names differently.
fn tags_of(folder: &Folder, name: &str) -> String {
    folder.run(&format!("ffprobe -show_entries format_tags:stream_tags {name}")).to_lowercase()
}

fn number(tags: &str, label: &str) -> f64 {
    let (_, rest) = tags.rsplit_once(label).unwrap_or_else(|| panic!("no {label} in {tags}"));
    rest.split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn tags_and_the_cover_survive_a_tour_of_every_format() {
    let folder = Folder::new();
    let options = TAGS.map(|(name, value)| format!("-metadata {name}={value}")).join(" ");
    folder.run("ffmpeg -f lavfi -i testsrc=s=32x32 -frames:v 1 cover.png");
    folder.run(&format!(
        "ffmpeg -i in.wav -i cover.png -c:v copy -disposition:v attached_pic {options} 0.flac"
    ));
    // Each of the three kinds of tag is followed by each kind.
    let tour = ["0.flac", "1.mp3", "2.wav", "3.m4a", "4.m4a", "5.aiff", "6.ogg", "7.opus", "8.m4a", "9.flac"];
    for (from, to) in tour.iter().zip(&tour[1..]) {
        assert_eq!(folder.warnings(&format!("stereofield process {from} {to} wide")), "");
        let tags = tags_of(&folder, to);
        for (name, value) in TAGS {
            let name = match name {
                "lyrics" => "",
                "INITIALKEY" => "key",
                name => name,
            };
            assert_has(&tags, &format!("{name}={value}\n").to_lowercase());
        }
        let cover = folder.command(&format!("ffmpeg -i {to} -an -c copy -f image2pipe -")).prints();
        assert!(cover == folder.read("cover.png"), "{to}");
    }
}

#[test]
fn simple_tags_come_from_any_source_and_reach_a_wavs_info_list() {
    let folder = Folder::new();
    for name in ["a.mka", "a.wav", "a.wv", "a.mp3"] {
        folder.run(&format!("ffmpeg -i in.wav -metadata title=Étude -metadata artist=Nobody {name}"));
        folder.run(&format!("stereofield process {name} out.wav wide"));
        let tags = tags_of(&folder, "out.wav");
        assert!(tags.contains("title=étude") && tags.contains("artist=nobody"), "{name}: {tags}");
        assert!(folder.read("out.wav").windows(4).any(|id| id == b"INAM"), "{name}");
    }
}

#[test]
fn track_loudness_is_measured_anew_and_album_loudness_is_dropped() {
    let folder = Folder::new();
    write_floats(&folder.path("in.wav"), 2, &tones(&[(1000.0, 0.2)], 2 * SECOND));
    let old = ["TRACK_GAIN=9.99", "TRACK_PEAK=0.01", "ALBUM_GAIN=9.99"]
        .map(|tag| format!("-metadata REPLAYGAIN_{tag}"));
    folder.run(&format!("ffmpeg -i in.wav {} -metadata R128_ALBUM_GAIN=5 a.flac", old.join(" ")));
    for name in ["out.flac", "out.mp3", "out.m4a", "out.opus"] {
        folder.run(&format!("stereofield process a.flac {name} wide"));
        let lufs = number(&folder.warnings(&format!("ffmpeg -i {name} -af ebur128 -f null -")), " I:");
        let tags = tags_of(&folder, name);
        assert!(!tags.contains("album_gain"), "{tags}");
        if name == "out.opus" {
            assert!((number(&tags, "r128_track_gain=") / 256.0 + lufs + 23.0).abs() < 0.3, "{tags}");
        } else {
            assert!((number(&tags, "replaygain_track_gain=") + lufs + 18.0).abs() < 0.3, "{tags}");
        }
    }
    let peak = folder.decode("out.flac").iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    assert!((number(&tags_of(&folder, "out.flac"), "track_peak=") - f64::from(peak)).abs() < 1e-5);

    folder.run("stereofield process in.wav plain.flac wide");
    assert!(!tags_of(&folder, "plain.flac").contains("gain"));
}
