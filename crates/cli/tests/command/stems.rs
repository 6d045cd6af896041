//! Checks `--rest`, and that a song's words follow it through a batch.

use std::fs;

use stereofield_testkit::*;

use crate::folder::Folder;

fn with_song() -> Folder {
    let folder = Folder::new();
    fs::create_dir(folder.path("music")).unwrap();
    folder.write("song.raw", to_bytes(&mix(&[music(SECOND), panned(&speech(0, SECOND), 0.0)])));
    folder.run("ffmpeg -f f32le -ar 48000 -ac 2 -i song.raw -af volume=0.5 music/song.flac -af pan=5.1|FL=c0|FR=c1|FC=c0|BL=c1,volume=0.5 film.flac");
    folder
}

#[track_caller]
fn assert_add_up(folder: &Folder, stems: [&str; 2], input: &str) {
    let stems = stems.map(|name| folder.decode(name));
    let input = folder.decode(input);
    assert!(stems.iter().all(|stem| stem.len() == input.len() && level_db(stem, &input) > -30.0));
    assert!(error_db(&mix(&stems), &input) < -60.0);
}

#[test]
fn the_output_and_the_rest_add_up_to_the_input() {
    let folder = with_song();
    for (input, chain) in [
        ("music/song.flac", "karaoke"),
        ("film.flac", "vocals"),
        ("music/song.flac", "azimuthmask pan-max=0"),
    ] {
        folder.run(&format!("stereofield process {input} kept.flac {chain} --rest rest.wav --force"));
        assert_add_up(&folder, ["kept.flac", "rest.wav"], input);
    }
    folder
        .shell(
            "ffmpeg -v error -i music/song.flac -f wav - | stereofield process - a.wav karaoke --rest b.wav",
        )
        .succeeds();
    assert_add_up(&folder, ["a.wav", "b.wav"], "music/song.flac");
}

#[test]
fn the_stems_of_a_clipped_master_add_up_too() {
    let folder = with_song();
    folder.run("ffmpeg -i music/song.flac -af volume=20 -sample_fmt s16 loud.flac");
    assert_eq!(
        folder.warnings("stereofield process loud.flac a.flac panselect mode=isolate --rest b.flac"),
        ""
    );
    assert_add_up(&folder, ["a.flac", "b.flac"], "loud.flac");
}

#[test]
fn a_rest_that_means_nothing_or_has_no_file_of_its_own_is_refused_before_anything_is_written() {
    let folder = with_song();
    for (arguments, reason) in [
        ("karaoke wide --rest rest.flac", "stereowiden does more"),
        ("dialogue --rest rest.flac", "panselect does more"),
        ("karaoke --rest ./kept.flac", "a file of its own"),
        ("karaoke --rest film.flac", "is the input file"),
        ("karaoke --rest nowhere/rest.flac", "cannot write nowhere"),
        ("karaoke --rest rest.xyz", "cannot tell a format"),
    ] {
        assert_has(
            &folder.command(&format!("stereofield process film.flac kept.flac {arguments}")).fails(),
            reason,
        );
        assert!(!folder.path("kept.flac").exists());
    }
    assert_has(
        &folder.command("stereofield batch --into out --rest --chain night music").fails(),
        "voicelevel does more",
    );
}

#[test]
fn a_batch_names_both_stems_and_keeps_the_words_beside_them() {
    let folder = with_song();
    folder.write("music/song.lrc", "[00:00.10]la");
    folder.write("music/song.CDG", "pictures");
    let batch = || folder.run("stereofield batch --into out --rest --chain karaoke music");
    assert_has(&batch(), "2 processed");
    assert_add_up(&folder, ["out/song-backing.flac", "out/song-voice.flac"], "music/song.flac");
    assert!(
        error_db(
            &folder.decode("out/song-backing.flac"),
            &render("panselect method=voice low-freq=70 high-freq=0", &folder.decode("music/song.flac"))
        ) < -60.0
    );
    assert_eq!(folder.read("out/song-backing.CDG"), b"pictures");

    folder.write("out/song-backing.lrc", "my corrections");
    assert_has(&batch(), "1 skipped");
    assert_eq!(folder.read("out/song-backing.lrc"), b"[00:00.10]la");
    assert_eq!(folder.read("out/song-backing.lrc.bak"), b"my corrections");
    assert_has(&batch(), "2 skipped");
    assert_eq!(fs::read_dir(folder.path("out")).unwrap().count(), 7);
}
