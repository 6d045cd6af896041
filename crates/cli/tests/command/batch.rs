//! `batch`.

use std::fs;

use stereofield_testkit::*;

use crate::folder::Folder;

fn library() -> Folder {
    let folder = Folder::new();
    fs::create_dir_all(folder.path("music/album")).unwrap();
    folder.run("ffmpeg -i in.wav music/a.flac music/album/b.mp3 -t 0.25 music/album/b.flac");
    fs::write(folder.path("music/album/notes.txt"), "no sound").unwrap();
    folder
}

fn files_in(folder: &Folder, name: &str) -> String {
    folder.shell(&format!("cd {name} && find . -type f | sort | tr '\\n' ' '")).succeeds()
}

#[test]
fn a_tree_keeps_its_names_and_formats_and_bad_files_are_listed() {
    let folder = library();
    fs::write(folder.path("music/album/a-bad.flac"), "no sound in here\n".repeat(9)).unwrap();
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
    assert_has(&run("stereowiden"), "3 processed, 0 skipped");
    assert_eq!(files_in(&folder, "music/out"), "./a.flac ./album/b.flac ./album/b.mp3 ");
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
fn nothing_is_left_out_in_silence_and_other_formats_get_a_near_one() {
    let folder = Folder::new();
    ["in/...Dots", "in/.hidden"].iter().for_each(|name| fs::create_dir_all(folder.path(name)).unwrap());
    folder.run("ffmpeg -i in.wav in/...Dots/a.flac in/.hidden/b.flac in/c.wv in/d.m4b -f au in/e.odd");
    folder.run("ffmpeg -f lavfi -i color=s=32x32:d=1 -i in.wav in/f.mov -c:a ac3 -f mpegts in/g.MTS");
    std::os::unix::fs::symlink("c.wv", folder.path("in/b.wv")).unwrap();
    ["in/._c.wv", "in/notes"].iter().for_each(|name| fs::write(folder.path(name), "no sound").unwrap());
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
