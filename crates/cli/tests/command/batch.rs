//! Checks how `stereofield batch` finds its inputs, names its outputs and skips finished work.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use stereofield_testkit::*;

use crate::folder::Folder;
use crate::support::write_floats;

fn library() -> Folder {
    let folder = Folder::new();
    fs::create_dir_all(folder.path("music/album")).unwrap();
    folder.run("ffmpeg -i in.wav music/a.flac music/album/b.mp3 -t 0.25 music/album/b.flac");
    folder.write("music/album/notes.txt", "no sound");
    folder
}

fn files_in(folder: &Folder, name: &str) -> String {
    folder.shell(&format!("cd {name} && find . -type f | sort | tr '\\n' ' '")).succeeds()
}

#[test]
fn a_tree_keeps_its_names_and_formats_and_bad_files_are_listed() {
    let folder = library();
    folder.write("music/album/a-bad.flac", "no sound in here\n".repeat(9));
    let mut batch = folder.command("stereofield batch --into out music --chain");
    let errors = batch.arg("stereowiden rho=0.8").fails();
    assert_has(&errors, "cannot process music/album/a-bad.flac");
    assert_has(&errors, "3 processed, 0 skipped as finished, 1 failed");
    assert_eq!(files_in(&folder, "out"), "./a.flac ./album/b.flac ./album/b.mp3 ");
    let expected = render("stereowiden rho=0.8", &folder.decode("music/a.flac"));
    assert!(error_db(&folder.decode("out/a.flac"), &expected) < -100.0);
    assert_has(&folder.run("ffprobe -show_streams out/album/b.mp3"), "codec_name=mp3");
}

#[test]
fn a_second_run_does_only_what_has_changed() {
    let folder = library();
    // The outputs are inside the library, and must not become inputs.
    let run = |chain| folder.run(&format!("stereofield batch --into music/out --chain {chain} music"));
    assert_has(&run("wide"), "3 processed, 0 skipped");
    assert_has(&run("wide"), "0 processed, 3 skipped");
    folder.run("ffmpeg -y -i in.wav -t 0.1 music/a.flac");
    fs::remove_file(folder.path("music/out/album/b.mp3")).unwrap();
    assert_has(&run("wide"), "2 processed, 1 skipped");
    assert_eq!(files_in(&folder, "music/out"), "./a.flac ./a.flac.bak ./album/b.flac ./album/b.mp3 ");
    let earlier = folder.read("music/out/album/b.mp3");
    assert_has(&run("stereowiden"), "3 processed, 0 skipped");
    assert!(folder.read("music/out/album/b.mp3.bak") == earlier);
    // Neither a library that has moved nor a backup is new work.
    fs::rename(folder.path("music"), folder.path("moved")).unwrap();
    fs::copy(folder.path("in.wav"), folder.path("moved/c.wav.bak2")).unwrap();
    let summary = folder.run("stereofield batch --into moved/out --chain stereowiden moved");
    assert_has(&summary, "0 processed, 3 skipped");
}

#[test]
fn a_recording_of_the_same_name_size_and_time_never_replaces_anothers_output() {
    let folder = Folder::new();
    let record = |card: &str, seed| {
        fs::create_dir(folder.path(card)).unwrap();
        write_floats(&folder.path(&format!("{card}/take.wav")), 2, &noise(seed, 0.2, SECOND / 10));
        folder.run(&format!("touch -d 2000-01-01 {card}/take.wav"));
        folder.run(&format!("stereofield batch --into out --chain wide {card}"));
        fs::remove_dir_all(folder.path(card)).unwrap();
    };
    record("a", 1);
    let first = folder.read("out/take.wav");
    record("b", 2);
    record("a", 3);
    assert_eq!(files_in(&folder, "out"), "./take (2).wav ./take.wav ./take.wav.bak ");
    assert!(folder.read("out/take.wav.bak") == first);
}

#[test]
fn the_next_run_removes_a_killed_runs_draft_and_no_other() {
    let folder = Folder::new();
    fs::create_dir_all(folder.path("out/album")).unwrap();
    folder.write("out/album/.stereofield-backup", "not a draft");
    let file_count = || fs::read_dir(folder.path("out/album")).unwrap().count();
    // The command waits for more of its input for as long as the pipe is open.
    let mut command = folder.command("stereofield process - out/album/a.wav wide");
    let mut writer = command.stdin(Stdio::piped()).spawn().unwrap();
    let stream = folder.command("ffmpeg -i in.wav -f wav -").prints();
    writer.stdin.as_mut().unwrap().write_all(&stream[..1000]).unwrap();
    eventually("the draft and its lock are there", || file_count() == 3);

    let batch = "stereofield batch --into out --chain wide in.wav";
    folder.run(batch);
    assert_eq!(file_count(), 3);
    writer.kill().and_then(|()| writer.wait()).unwrap();
    // A child that was being started shares the lock for a moment.
    eventually("the draft has gone", || folder.run(batch).contains("1 skipped") && file_count() == 1);
    assert_eq!(files_in(&folder, "out"), "./album/.stereofield-backup ./in.wav ");
}

#[test]
fn a_lossless_file_stays_lossless_in_any_container() {
    let folder = Folder::new();
    fs::create_dir(folder.path("in")).unwrap();
    let picture = "-map 1 -c:v mpeg4";
    let surround = "-af pan=7.1|FL=FL|SR=FR";
    // Each case is an input, FFmpeg's options for it, the expected output, and that output's codec.
    let cases = [
        ("a.m4a", "-c:a alac".to_owned(), "a.m4a", "alac"),
        ("b.oga", "-c:a flac".to_owned(), "b.oga", "flac"),
        ("c.mp4", format!("{picture} -c:a alac -sample_fmt s16p"), "c.mp4", "alac"),
        ("d.mp4", format!("{picture} -c:a pcm_s24le {surround} -f mov"), "d.mp4", "flac"),
        ("e.mkv", format!("{picture} -c:a truehd -strict -2"), "e.mkv", "flac"),
        ("f.mkv", format!("{picture} -c:a pcm_f32le"), "f.mkv", "pcm_f32le"),
        ("g.caf", "-c:a pcm_s24le -af pan=hexadecagonal|FL=FL".to_owned(), "g.wav", "pcm_s24le"),
        ("h.mp3", "-f wav".to_owned(), "h.flac", "flac"),
    ];
    let outputs = cases.iter().map(|(name, options, ..)| format!(" -map 0 {options} in/{name}"));
    folder.run(&format!("ffmpeg -i in.wav -f lavfi -i color=s=32x32:d=0.4{}", String::from_iter(outputs)));
    let mut batch = folder.command("stereofield batch --into out --quality 96 in --chain");
    batch.arg("stereowiden bypass=true").succeeds();
    let inputs = folder.decode_all(cases.iter().map(|(input, ..)| format!("in/{input}")));
    let outputs = folder.decode_all(cases.iter().map(|(_, _, output, _)| format!("out/{output}")));
    for ((input, _, output, codec), (found, expected)) in cases.iter().zip(outputs.iter().zip(inputs)) {
        let entries = "-select_streams a -show_entries stream=codec_name -of csv=p=0";
        assert_eq!(folder.run(&format!("ffprobe {entries} out/{output}")).trim(), *codec, "{input}");
        assert_eq!(found.samples.len(), expected.samples.len(), "{input}");
        assert!(error_db(&found.samples, &expected.samples) < -160.0, "{input}");
    }
}

#[test]
fn two_inputs_never_write_one_output() {
    let folder = library();
    let batch = "stereofield batch --into out --chain wide --format wav";
    folder.run(&format!("{batch} music/album"));
    fs::copy(folder.path("in.wav"), folder.path("b.wav")).unwrap();
    fs::copy(folder.path("in.wav"), folder.path("-c.wav")).unwrap();
    folder.run(&format!("{batch} -- b.wav -c.wav"));
    assert_eq!(files_in(&folder, "out"), "./-c.wav ./b (2).wav ./b (3).wav ./b.wav ");
    assert_eq!(folder.decode("out/b.wav").len(), SECOND / 2);
    assert_has(&folder.run(&format!("{batch} music/album b.wav")), "2 processed, 1 skipped");
}

#[test]
fn a_batch_never_writes_over_its_inputs() {
    let folder = library();
    let before = folder.read("music/album/b.flac");
    let mut batch = folder.command("stereofield batch --into music --chain wide --format flac --force music");
    assert_has(&batch.fails(), "is the input file");
    assert!(folder.read("music/album/b.flac") == before && folder.path("music/album/b (2).flac").exists());
}

#[test]
fn nothing_is_skipped_silently_and_unwritable_formats_are_converted() {
    let folder = Folder::new();
    fs::create_dir_all(folder.path("in/...Dots")).unwrap();
    fs::create_dir_all(folder.path("in/.hidden")).unwrap();
    folder.run("ffmpeg -i in.wav in/...Dots/a.flac in/.hidden/b.flac in/c.wv in/d.m4b -f au in/e.odd");
    folder.run("ffmpeg -f lavfi -i color=s=32x32:d=1 -i in.wav in/f.mov -c:a ac3 -f mpegts in/g.MTS");
    std::os::unix::fs::symlink("c.wv", folder.path("in/b.wv")).unwrap();
    folder.write("in/._c.wv", "no sound");
    folder.write("in/notes", "no sound");
    let warnings = folder.warnings("stereofield batch --into out --chain wide in");
    assert_eq!(
        files_in(&folder, "out"),
        "./...Dots/a.flac ./b.flac ./c.flac ./d.flac ./e.flac ./f.mkv ./g.mkv "
    );
    assert!(warnings.contains("in/.hidden: it is hidden") && warnings.lines().count() == 1, "{warnings}");
}

#[test]
fn force_another_version_and_another_sofa_file_redo_the_work() {
    let folder = Folder::new();
    fs::copy("/usr/share/libmysofa/default.sofa", folder.path("head.sofa")).unwrap();
    fs::copy(crate::support::STEREOFIELD, folder.path("newer")).unwrap();
    let run = |command: &str, more: &str| {
        let mut batch = folder.command(&format!("{command} batch {more} --into out in.wav --chain"));
        batch.arg("virtualsurround sofa=head.sofa").succeeds().starts_with("1 processed")
    };
    assert_eq!(
        [run("stereofield", ""), run("stereofield", ""), run("stereofield", "--force")],
        [true, false, true]
    );
    folder.run("touch head.sofa");
    assert_eq!([run("stereofield", ""), run("./newer", ""), run("./newer", "")], [true, true, false]);
}
