//! Videos in and out.

use std::fs;

use stereofield_testkit::*;

use crate::folder::{Folder, lag};
use crate::support::*;

const BYPASS: &str = "stereowiden bypass=true";
const PICTURE: &str = "-f lavfi -i testsrc=s=32x32:d=2:r=10";

/// A folder with a second of noise as `in.wav`.
fn noisy_folder() -> (Folder, Vec<f32>) {
    let (folder, sound) = (Folder::new(), noise(1, 0.2, 2 * SECOND));
    write_floats(&folder.path("in.wav"), 2, &sound);
    (folder, sound)
}

fn checksum(folder: &Folder, name: &str, stream: &str) -> String {
    folder.run(&format!("ffmpeg -i {name} -map 0:{stream} -c copy -f md5 -"))
}

/// The first sound track as a player places it, from the first picture on.
fn sound_beside_picture(folder: &Folder, name: &str) -> Vec<f32> {
    let start =
        folder.run(&format!("ffprobe -select_streams V -show_entries stream=start_time -of csv=p=0 {name}"));
    let filter = format!(
        "asetpts=PTS-{}/TB,aresample=async=1:min_hard_comp=0.005:first_pts=0",
        start.lines().next().unwrap().trim_end_matches(',')
    );
    from_bytes(
        &folder.command(&format!("ffmpeg -copyts -i {name} -map 0:a:0 -af {filter} -f f32le -")).prints(),
    )
}

#[test]
fn everything_but_the_chosen_track_is_copied() {
    let (folder, _) = noisy_folder();
    fs::write(folder.path("words.srt"), "1\n00:00:00,200 --> 00:00:00,900\nHello\n").unwrap();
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
    let outline = |name: &str| {
        let entries = "stream=codec_type:stream_disposition:stream_tags=language,filename:format_tags=title";
        folder.run(&format!("ffprobe -show_chapters -show_entries {entries} {name}"))
    };
    let second =
        |name: &str| from_bytes(&folder.command(&format!("ffmpeg -i {name} -map 0:a:1 -f f32le -")).prints());
    for track in ["2", "de"] {
        folder.run(&format!("stereofield process film.mkv out.mkv stereowiden rho=0.8 --track {track}"));
        assert_eq!(outline("out.mkv"), outline("film.mkv"));
        for stream in ["V", "a:0", "s"] {
            assert_eq!(checksum(&folder, "out.mkv", stream), checksum(&folder, "film.mkv", stream));
        }
        // The track starts a little after the first, and gets silence before it.
        let (input, output) = (second("film.mkv"), second("out.mkv"));
        let padded = [vec![0.0; output.len() - input.len()], input].concat();
        assert!(error_db(&output, &render("stereowiden rho=0.8", &padded)) < -90.0);
    }

    folder.run("stereofield process film.mkv out.mp4 wide --track 2");
    let report = folder.run("ffprobe -show_chapters -show_streams out.mp4");
    ["title=Opening", "mov_text", "language=ger"].iter().for_each(|wanted| assert_has(&report, wanted));
    assert_has(
        &folder.command("stereofield process film.mkv x.mkv wide --track fr").fails(),
        "1 (eng), 2 (ger)",
    );
    assert_has(&folder.command("stereofield process film.mkv x.webm wide").fails(), "only copied");
    assert!(!folder.path("x.webm").exists() && !folder.has_draft());
}

#[test]
fn the_sound_stays_beside_its_picture_in_every_container() {
    let (folder, _) = noisy_folder();
    for (from, codecs, to) in [
        ("a.mp4", "-c:v libx264 -c:a aac", "out.mp4"),
        ("b.mp4", "-c:v libx264 -c:a aac", "out.mkv"),
        ("c.webm", "-c:v libvpx -c:a libopus", "out.webm"),
        ("d.ts", "-c:v libx264 -c:a ac3", "out.mkv"),
    ] {
        folder.run(&format!("ffmpeg {PICTURE} -itsoffset 0.03 -i in.wav {codecs} {from}"));
        folder.run(&format!("stereofield process {from} {to} {BYPASS}"));
        let late = lag(&sound_beside_picture(&folder, to), &sound_beside_picture(&folder, from));
        // Matroska's clock counts milliseconds.
        assert!(late.abs() <= 72, "{from} to {to}: {late}");
    }
}

#[test]
fn a_late_start_and_a_hole_become_silence() {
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
