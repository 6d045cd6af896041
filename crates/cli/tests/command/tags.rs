//! Checks that tags, covers and chapters are copied, with FFmpeg as an independent reader and writer.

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

/// Returns a file's tags in lower case, because the formats spell their names differently.
fn tags_of(folder: &Folder, name: &str) -> String {
    folder.run(&format!("ffprobe -show_entries format_tags:stream_tags {name}")).to_lowercase()
}

fn number(tags: &str, label: &str) -> f64 {
    let (_, rest) = tags.rsplit_once(label).unwrap_or_else(|| panic!("no {label} in {tags}"));
    rest.split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn tags_and_the_cover_survive_conversion_through_every_format() {
    let folder = Folder::new();
    let options = TAGS.map(|(name, value)| format!("-metadata {name}={value}")).join(" ");
    folder.run("ffmpeg -f lavfi -i testsrc=s=32x32 -frames:v 1 cover.png");
    folder.run(&format!(
        "ffmpeg -i in.wav -i cover.png -c:v copy -disposition:v attached_pic {options} 0.flac"
    ));
    // Each of the three kinds of tag is followed by each kind.
    let sequence =
        ["0.flac", "1.mp3", "2.wav", "3.m4a", "4.m4a", "5.aiff", "6.ogg", "7.opus", "8.m4a", "9.flac"];
    for (from, to) in sequence.iter().zip(&sequence[1..]) {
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
    }
    let inputs = String::from_iter(sequence.map(|name| format!(" -i {name}")));
    let outputs =
        (1..sequence.len()).map(|index| format!(" -map {index}:v -c copy -f image2pipe {index}.cover"));
    folder.run(&format!("ffmpeg{inputs}{}", String::from_iter(outputs)));
    for (index, name) in sequence.iter().enumerate().skip(1) {
        assert!(folder.read(&format!("{index}.cover")) == folder.read("cover.png"), "{name}");
    }
}

#[test]
fn simple_tags_come_from_any_source_and_reach_a_wavs_info_list() {
    let folder = Folder::new();
    let names = ["a.mka", "a.wav", "a.wv", "a.mp3"];
    let outputs = names.map(|name| format!("-metadata title=Étude -metadata artist=Nobody {name}"));
    folder.run(&format!("ffmpeg -i in.wav {}", outputs.join(" ")));
    for name in names {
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

#[test]
fn a_films_tags_reach_a_song() {
    let folder = Folder::new();
    let tags = "-metadata title=Étude -metadata artist=Nobody -metadata date=1987 -metadata track=3/12";
    folder
        .run(&format!("ffmpeg -f lavfi -i color=s=32x32:d=1 -i in.wav {tags} -c:v mpeg4 -c:a aac film.mkv"));
    assert_eq!(folder.warnings("stereofield process film.mkv out.mp3 wide"), "");
    let tags = tags_of(&folder, "out.mp3");
    for tag in ["title=étude", "artist=nobody", "date=1987", "track=3/12"] {
        assert_has(&tags, tag);
    }
    assert!(!tags.contains("duration"), "{tags}");
}

#[test]
fn chapters_survive_conversion_through_every_type_of_tag() {
    let folder = Folder::new();
    let chapter = |start, title| {
        format!("[CHAPTER]\nTIMEBASE=1/100\nSTART={start}\nEND={}\ntitle={title}\n", start + 25)
    };
    std::fs::write(folder.path("meta"), format!(";FFMETADATA1\n{}{}", chapter(0, "Één"), chapter(25, "Two")))
        .unwrap();
    folder.run("ffmpeg -i in.wav -i meta -map_chapters 1 0.m4b");
    let chapters = |name| {
        folder.run(&format!("ffprobe -show_entries chapter=start_time:chapter_tags=title -of csv=p=0 {name}"))
    };
    let sequence = ["0.m4b", "1.m4a", "2.mp3", "3.mp3", "4.opus", "5.flac", "6.m4a"];
    for (from, to) in sequence.iter().zip(&sequence[1..]) {
        assert_eq!(folder.warnings(&format!("stereofield process {from} {to} wide")), "");
        assert_eq!(chapters(to), "0.000000,Één\n0.250000,Two\n", "{to}");
    }
}

#[test]
fn a_players_own_notes_stay_its_own_and_a_loss_is_reported() {
    let folder = Folder::new();
    folder.run("ffmpeg -i in.wav -id3v2_version 0 bare.mp3 bare.m4a");
    let frame = |id: &[u8], body: &[u8]| [id, &[0, 0, 0, body.len() as u8, 0, 0], body].concat();
    let frames =
        [frame(b"COMM", b"\0engiTunPGAP\x000"), frame(b"COMM", b"\0eng\0Mine"), frame(b"PRIV", b"a\0b")]
            .concat();
    let tag = [&b"ID3\x03\0\0\0\0\0"[..], &[frames.len() as u8], &frames].concat();
    folder.write("a.mp3", [tag, folder.read("bare.mp3")].concat());
    assert_has(&folder.warnings("stereofield process a.mp3 out.flac wide"), "left out: PRIV\n");
    assert_has(&tags_of(&folder, "out.flac"), "comment=mine\n");

    folder.add_itunes_field("bare.m4a", "org.example.dj", "cues", "abc");
    folder.run("stereofield process bare.m4a out.m4a wide");
    assert!(folder.read("out.m4a").windows(14).any(|owner| owner == b"org.example.dj"));
}

#[test]
fn flac_in_ogg_keeps_its_tags_and_a_cover_of_many_pages() {
    let folder = Folder::new();
    folder.run("ffmpeg -f lavfi -i testsrc=s=200x200,noise=alls=99 -frames:v 1 cover.png");
    let cover = folder.read("cover.png");
    // A FLAC picture block: a front cover, its type, no description, no dimensions, and its bytes.
    let block =
        [&b"\0\0\0\x03\0\0\0\x09image/png"[..], &[0; 20], &(cover.len() as u32).to_be_bytes(), &cover];
    folder.write("block", block.concat());
    let picture = folder.run("base64 -w0 block").replace('=', "\\=");
    let text = format!(";FFMETADATA1\ntitle=Étude\nMY_OWN=kept\nMETADATA_BLOCK_PICTURE={picture}\n");
    folder.write("tags", text);
    folder.run("ffmpeg -i in.wav -i tags -map_metadata 1 a.oga");

    assert_eq!(folder.warnings("stereofield process a.oga out.oga stereowiden bypass=true"), "");
    let tags = tags_of(&folder, "out.oga");
    assert!(tags.contains("title=étude") && tags.contains("my_own=kept"), "{tags}");
    assert!(folder.command("ffmpeg -i out.oga -an -c copy -f image2pipe -").prints() == cover);
    folder.assert_same_audio([["out.oga", "a.oga"]]);
}

#[test]
fn a_tag_never_passes_for_one_of_ffmpegs_errors() {
    let folder = Folder::new();
    for (number, line) in
        ["[error] Error closing file", "\x1b[1;31m[error] \x1b[1;31mError muxing"].iter().enumerate()
    {
        let mut ffmpeg = folder.command("ffmpeg -i in.wav -metadata");
        ffmpeg.arg(format!("note\n{line} x=No space left")).arg(format!("{number}.mp3")).succeeds();
        assert_eq!(folder.warnings(&format!("stereofield process {number}.mp3 {number}.flac wide")), "");
    }
}
