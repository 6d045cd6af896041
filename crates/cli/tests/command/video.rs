//! Checks that a video keeps its other tracks, and that its processed audio stays in sync.

use std::fs;

use stereofield_testkit::*;

use crate::folder::{BYPASS, Folder, lag};
use crate::support::*;

const PICTURE: &str = "-f lavfi -i testsrc=s=32x32:d=2:r=10";

/// Returns a folder with a second of noise as `in.wav`, and that noise.
fn noisy_folder() -> (Folder, Vec<f32>) {
    let folder = Folder::new();
    let sound = noise(1, 0.2, 2 * SECOND);
    write_floats(&folder.path("in.wav"), 2, &sound);
    (folder, sound)
}

/// Returns a checksum of the packets of each stream that `streams` selects.
fn checksums(folder: &Folder, name: &str, streams: &[&str]) -> String {
    let maps = String::from_iter(streams.iter().map(|stream| format!(" -map 0:{stream}")));
    folder.run(&format!("ffmpeg -i {name}{maps} -c copy -f streamhash -"))
}

/// Returns the front pair of the first audio track as a player would time it, from the first video frame on.
fn synced_audio(folder: &Folder, name: &str) -> Vec<f32> {
    let start =
        folder.run(&format!("ffprobe -select_streams V -show_entries stream=start_time -of csv=p=0 {name}"));
    let filter = format!(
        "asetpts=PTS-{}/TB,aresample=async=1:min_hard_comp=0.005:first_pts=0,pan=stereo|FL=FL|FR=FR",
        start.lines().next().unwrap().trim_end_matches(',')
    );
    from_bytes(
        &folder.command(&format!("ffmpeg -copyts -i {name} -map 0:a:0 -af {filter} -f f32le -")).prints(),
    )
}

#[test]
fn everything_but_the_chosen_track_is_copied() {
    let (folder, _) = noisy_folder();
    folder.write("words.srt", "1\n00:00:00,200 --> 00:00:00,900\nHello\n");
    fs::write(
        folder.path("meta"),
        ";FFMETADATA1\ntitle=Film\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=9\ntitle=Opening\n",
    )
    .unwrap();
    folder.run("ffmpeg -f lavfi -i testsrc=s=32x32 -frames:v 1 cover.png");
    folder.run(&format!(
        "ffmpeg {PICTURE} -i in.wav -i words.srt -i meta -map 0 -map 1 -map 1 -map 2 -map_metadata 3 \
         -c:v mpeg4 -c:a:0 ac3 -c:a:1 pcm_s24le -metadata:s:a:0 language=eng -metadata:s:a:1 language=ger \
         -attach meta -metadata:s:t:0 mimetype=font/ttf -attach cover.png -metadata:s:t:1 mimetype=image/png film.mkv"
    ));
    let structure = |name: &str| {
        let entries = "stream=codec_type:stream_disposition:stream_tags=language,filename:format_tags=title";
        folder.run(&format!("ffprobe -show_chapters -show_entries {entries} {name}"))
    };
    let second_track =
        |name: &str| from_bytes(&folder.command(&format!("ffmpeg -i {name} -map 0:a:1 -f f32le -")).prints());
    let copied = |name: &str| checksums(&folder, name, &["V", "a:0", "s"]);
    let expected_structure = structure("film.mkv");
    let expected_checksums = copied("film.mkv");
    let input = second_track("film.mkv");
    for track in ["2", "de"] {
        folder.run(&format!("stereofield process film.mkv out.mkv stereowiden rho=0.8 --track {track}"));
        assert_eq!(structure("out.mkv"), expected_structure);
        assert_eq!(copied("out.mkv"), expected_checksums);
        // The track starts a little after the first, and gets silence before it.
        let output = second_track("out.mkv");
        let padded = [&vec![0.0; output.len() - input.len()][..], &input].concat();
        assert!(error_db(&output, &render("stereowiden rho=0.8", &padded)) < -90.0);
    }

    folder.run("stereofield process film.mkv out.mp4 wide --track 2");
    let report = folder.run("ffprobe -show_chapters -show_streams out.mp4");
    for expected in ["title=Opening", "mov_text", "language=ger"] {
        assert_has(&report, expected);
    }
    assert_has(
        &folder.command("stereofield process film.mkv x.mkv wide --track fr").fails(),
        "1 (eng), 2 (ger)",
    );
    assert_has(&folder.command("stereofield process film.mkv x.webm wide").fails(), "only copied");
    assert!(!folder.path("x.webm").exists() && !folder.has_draft());
}

#[test]
fn the_audio_stays_in_sync_in_every_container() {
    let (folder, _) = noisy_folder();
    for (from, codecs, to) in [
        ("a.mp4", "-c:v libx264 -c:a aac", "out.mp4"),
        ("b.mp4", "-c:v libx264 -c:a aac", "out.mkv"),
        ("c.webm", "-c:v libvpx -c:a libopus", "out.webm"),
        ("d.ts", "-c:v libx264 -c:a ac3", "out.mkv"),
    ] {
        folder.run(&format!("ffmpeg {PICTURE} -itsoffset 0.03 -i in.wav {codecs} {from}"));
        folder.run(&format!("stereofield process {from} {to} {BYPASS}"));
        let late = lag(&synced_audio(&folder, to), &synced_audio(&folder, from));
        // Matroska's clock counts milliseconds.
        assert!(late.abs() <= 72, "{from} to {to}: {late}");
    }
}

#[test]
fn a_late_start_and_a_gap_become_silence() {
    let (folder, sound) = noisy_folder();
    let timing = "asetnsamples=4800,asetpts=PTS+(0.3+0.4*gte(T\\,0.5))/TB";
    folder.run(&format!("ffmpeg {PICTURE} -i in.wav -af {timing} -c:v mpeg4 -c:a pcm_f32le film.mkv"));
    let (before, after) = sound.split_at(SECOND);
    let silence = |tenths: usize| vec![0.0; 2 * tenths * SECOND / 10];
    let expected = [&silence(3), before, &silence(4), after].concat();
    for output in ["out.wav", "out.wav --track 1", "out.mkv"] {
        folder.run(&format!("stereofield process film.mkv {output} {BYPASS}"));
        let decoded = folder.decode(&output[..7]);
        assert!(decoded.len() == expected.len() && error_db(&decoded, &expected) < -90.0, "{output}");
    }

    folder.run(&format!("ffmpeg {PICTURE} -itsoffset 0.3 -i in.wav -c:v mpeg4 late.mp4"));
    folder.run(&format!("stereofield process late.mp4 out.wav {BYPASS}"));
    assert!(lag(&folder.decode("out.wav")[2 * 14_400..], &sound).abs() <= 48);
}

#[test]
fn a_broadcast_stays_in_sync_through_an_early_start_a_jump_and_a_change_of_channels() {
    let (folder, sound) = noisy_folder();
    let picture = "-f lavfi -i testsrc=s=32x32:d=1:r=25";
    folder.run(&format!(
        "ffmpeg -itsoffset 0.4 {picture} -i in.wav -fps_mode passthrough -t 1 -c:a ac3 early.ts"
    ));
    folder.run(&format!(
        "ffmpeg {picture} -i in.wav -af pan=5.1|FL=FL|FR=FR -c:a ac3 -output_ts_offset 500 later.ts"
    ));
    folder.write("both.ts", [folder.read("early.ts"), folder.read("later.ts")].concat());
    assert_has(&folder.warnings(&format!("stereofield process both.ts out.mkv {BYPASS}")), "channels change");
    assert_has(&folder.run("ffprobe -show_streams out.mkv"), "channels=6");
    let ours = synced_audio(&folder, "out.mkv");
    assert!(lag(&ours, &sound[2 * 19_200..]).abs() <= 72);
    // The second part starts with its sound, after 15 pictures.
    assert!(lag(&ours[2 * 15 * SECOND / 25..], &sound).abs() <= 72);
}

#[test]
fn a_stream_that_the_format_cannot_hold_is_converted_or_left_out_with_a_warning() {
    let (folder, _) = noisy_folder();
    let maps = "-map 0 -map 1 -map 1 -map 1 -c:a:0 ac3 -c:a:1 pcm_bluray -c:a:2 ac3";
    folder.run(&format!("ffmpeg {PICTURE} -i in.wav {maps} -streamid 3:4400 full.m2ts"));
    // The last track is announced, and none of it is sent.
    let packets = folder.read("full.m2ts");
    let is_sent = |packet: &&[u8]| u16::from_be_bytes([packet[5] & 31, packet[6]]) != 4400;
    folder.write("in.m2ts", Vec::from_iter(packets.chunks(192).filter(is_sent)).concat());
    let second_track = |options: &str, name: &str| {
        folder.command(&format!("ffmpeg {options} -i {name} -map 0:a:1 -f s32le -")).prints()
    };
    for name in ["out.mkv", "out.mp4"] {
        let warnings = folder.warnings(&format!("stereofield process in.m2ts {name} wide"));
        assert_has(&warnings, "stream 2 (pcm_bluray), so it becomes flac");
        assert_has(&warnings, "stream 3 is empty");
        // FFmpeg 9 would cut as much off the end as the edit list puts before the start.
        let options = if name == "out.mp4" { "-ignore_editlist 1" } else { "" };
        assert!(second_track(options, name) == second_track("", "in.m2ts"), "{name}");
    }
}

#[test]
fn titles_survive_between_containers_that_keep_them_in_other_places() {
    let (folder, _) = noisy_folder();
    folder.run(&format!(
        "ffmpeg {PICTURE} -i in.wav -metadata title=Holiday a.mov -metadata:s:a title=Holiday a.mkv"
    ));
    folder.run("ffmpeg -i in.wav -metadata title=Holiday a.ogg");
    for (from, to) in [("a.mov", "out.flac"), ("a.mkv", "out.mp4"), ("a.ogg", "song.mp4")] {
        folder.run(&format!("stereofield process {from} {to} {BYPASS}"));
        assert_has(&folder.run(&format!("ffprobe -show_entries format_tags:stream_tags {to}")), "=Holiday");
    }
}

#[test]
fn a_batch_warns_when_an_audio_format_drops_other_tracks() {
    let (folder, _) = noisy_folder();
    folder.run("ffmpeg -i in.wav -map 0 -map 0 -c:a flac two.mka");
    assert_has(&folder.warnings("stereofield batch --into out --chain wide two.mka"), "only one sound track");
}

#[test]
fn a_phones_date_place_and_rotation_are_kept_or_their_loss_is_reported() {
    let (folder, _) = noisy_folder();
    let tags = "-metadata creation_time=2011-02-03T04:05:06Z -metadata com.apple.quicktime.make=Maker";
    folder.run(&format!("ffmpeg {PICTURE} -i in.wav {tags} -movflags use_metadata_tags phone.mp4"));
    let mut film = folder.read("phone.mp4");
    let matrix = film.windows(4).position(|name| name == b"tkhd").unwrap() + 44;
    film[matrix..][..20].copy_from_slice(&[0, 1 << 16, 0, -1 << 16, 0].map(i32::to_be_bytes).concat());
    folder.write("phone.mp4", film);
    for name in ["out.mp4", "out.mkv"] {
        let warnings = folder.warnings(&format!("stereofield process phone.mp4 {name} wide"));
        let report = folder.run(&format!("ffprobe -show_format -show_streams {name}"));
        assert_has(&report, "creation_time=2011-02-03T04:05:06");
        assert_has(&report, "=Maker");
        assert!(report.contains("rotation=-90") == warnings.is_empty(), "{name}: {warnings}");
        assert!(warnings.is_empty() || (name == "out.mkv" && warnings.contains("rotation")), "{warnings}");
    }
    fs::rename(folder.path("phone.mp4"), folder.path("phone.mov")).unwrap();
    folder.run("stereofield batch --into out --chain wide phone.mov");
    assert_has(&folder.run("ffprobe -show_streams out/phone.mp4"), "rotation=-90");
}

#[test]
fn keep_original_adds_a_default_track_that_is_named_after_the_chain() {
    let (folder, _) = noisy_folder();
    folder.run(&format!("ffmpeg {PICTURE} -i in.wav -c:v mpeg4 -c:a ac3 -metadata:s:a language=ger -disposition:a default a.mkv"));
    for (name, label) in [("out.mkv", "title"), ("out.mp4", "handler_name")] {
        folder.run(&format!("stereofield process a.mkv {name} dialogue wide --keep-original"));
        let entries = format!("stream_disposition=default:stream_tags=language,{label}");
        let tracks =
            folder.run(&format!("ffprobe -select_streams a -show_entries {entries} -of csv=p=0 {name}"));
        let tracks = Vec::from_iter(tracks.lines().filter(|line| !line.is_empty()));
        assert!(
            tracks[0].starts_with("1,") && tracks[0].contains("dialogue wide") && tracks[0].contains("ger"),
            "{tracks:?}"
        );
        assert!(tracks.len() == 2 && tracks[1].starts_with("0,ger"), "{tracks:?}");
        assert_eq!(checksums(&folder, name, &["a:1"]), checksums(&folder, "a.mkv", &["a:0"]));
    }
    assert_has(
        &folder.command("stereofield process a.mkv out.flac wide --keep-original").fails(),
        "several tracks",
    );
}

#[test]
fn a_recording_keeps_a_picture_whose_first_key_frame_is_late_and_is_refused_without_any() {
    let folder = Folder::new();
    let sources = "-f lavfi -i testsrc=s=32x32:d=12:r=5 -f lavfi -i sine=d=12:r=16000";
    folder.run(&format!("ffmpeg {sources} -c:v libx264 -g 50 -sc_threshold 0 -b:a 16k whole.ts"));
    let whole = folder.read("whole.ts");
    let packets = Vec::from_iter(whole.chunks(188));
    folder.write("late.ts", packets[30..].concat());
    folder.write("none.ts", packets[30..packets.len() * 2 / 3].concat());
    for name in ["out.mkv", "out.mp4"] {
        folder.run(&format!("stereofield process late.ts {name} wide"));
        let entries = "-select_streams v -count_frames -show_entries stream=nb_read_frames -of csv=p=0";
        // The key frame is the 51st of 60 pictures.
        assert_eq!(folder.run(&format!("ffprobe {entries} {name}")).trim(), "10");
    }
    assert_has(&folder.command("stereofield process none.ts none.mkv wide").fails(), "no key frame");
}

#[test]
fn a_long_gap_in_a_broadcasts_sound_stays_open() {
    let (folder, sound) = noisy_folder();
    let timing = "asetnsamples=1536,asetpts=PTS+12*gte(N\\,24576)/TB";
    folder.run(&format!("ffmpeg -f lavfi -i testsrc=s=32x32:d=14:r=25 -i in.wav -af {timing} -c:a ac3 a.ts"));
    folder.run(&format!("stereofield process a.ts out.mkv {BYPASS}"));
    let after_gap = &synced_audio(&folder, "out.mkv")[2 * (12 * SECOND + 30_000)..];
    assert!(lag(after_gap, &sound[2 * 30_000..]).abs() <= 72);
}

#[test]
fn a_tracks_title_does_not_reveal_the_folders_of_the_chains_files() {
    let (folder, _) = noisy_folder();
    let chain = "virtualsurround sofa=/usr/share/libmysofa/default.sofa";
    folder.run(&format!("stereofield process in.wav out.mkv {chain} --keep-original"));
    assert_has(&folder.run("ffprobe -show_streams out.mkv"), "title=virtualsurround sofa=default.sofa\n");
}

#[test]
fn a_film_that_was_trimmed_between_key_frames_stays_in_sync_in_matroska() {
    let (folder, sound) = noisy_folder();
    folder.run(&format!("ffmpeg {PICTURE} -i in.wav -c:v mpeg4 -g 50 -c:a alac whole.mp4"));
    folder.run("ffmpeg -ss 0.6 -i whole.mp4 -c copy trimmed.mp4");
    folder.run(&format!("stereofield process trimmed.mp4 out.mkv {BYPASS}"));
    // Matroska has no edit list, so it shows the pictures from the key frame on.
    let ours = synced_audio(&folder, "out.mkv");
    assert!(lag(&ours[2 * 30_000..], &sound[2 * 30_000..]).abs() <= 72);
}

#[test]
fn subtitles_that_this_ffmpeg_cannot_write_are_left_out_with_a_warning() {
    let folder = Folder::new();
    folder.write("words.srt", "1\n00:00:00,100 --> 00:00:00,400\nHello\n");
    folder.run("ffmpeg -f lavfi -i testsrc=s=64x48:d=0.5 -i in.wav -i words.srt -c:v mpeg4 -c:a flac -c:s srt in.mkv");
    // This FFmpeg neither lists nor knows MP4's subtitles.
    let script = r#"#!/bin/bash
        PATH=${PATH#*:}
        [[ $* == *-codecs* ]] && exec grep -v mov_text <(ffmpeg "$@")
        exec ffmpeg "${@/#mov_text/absent}""#;
    folder.write("script", script);
    folder.run("install script ffmpeg");
    let output = folder.shell("PATH=$PWD:$PATH stereofield process in.mkv out.mp4 wide 2>&1").succeeds();
    assert_has(&output, "subtitles in stream 2 from subrip to mov_text, so they are left out");
    assert_eq!(folder.run("ffprobe -show_entries stream=codec_type -of csv=p=0 out.mp4"), "video\naudio\n");
}
