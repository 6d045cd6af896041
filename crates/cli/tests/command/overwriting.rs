//! Checks when an existing file at the output's path is kept as a backup.

use stereofield_testkit::*;

use crate::folder::Folder;

#[test]
fn a_file_that_is_not_ours_is_kept_under_a_free_name() {
    let folder = Folder::new();
    folder.write("out.flac", "a song");
    folder.write("out.flac.bak", "an older song");
    assert_has(&folder.warnings("stereofield process in.wav out.flac wide"), "out.flac.bak2");
    assert_eq!(folder.read("out.flac.bak"), b"an older song");
    assert_eq!(folder.read("out.flac.bak2"), b"a song");
    assert_eq!(folder.decode("out.flac").len(), duet().len());
}

#[test]
fn the_same_job_replaces_its_output_unless_that_has_been_edited() {
    let folder = Folder::new();
    folder.run("stereofield process in.wav out.flac wide");
    assert_eq!(folder.warnings("stereofield process in.wav out.flac wide"), "");
    assert!(!folder.path("out.flac.bak").exists());

    folder.write("out.flac", "edited");
    folder.run("stereofield process in.wav out.flac wide");
    assert_eq!(folder.read("out.flac.bak"), b"edited");
}

#[test]
fn force_keeps_no_backup() {
    let folder = Folder::new();
    folder.write("out.flac", "a song");
    assert_eq!(folder.warnings("stereofield process in.wav out.flac wide --force"), "");
    assert!(folder.read("out.flac").starts_with(b"fLaC") && !folder.path("out.flac.bak").exists());
}

#[test]
fn another_job_or_another_input_keeps_the_earlier_output() {
    let folder = Folder::new();
    folder.run("ffmpeg -i in.wav -t 0.1 other.wav");
    folder.run("stereofield process in.wav out.mp3 wide");
    let lines = [
        "process in.wav out.mp3 wide rho=0.2",
        "process in.wav out.mp3 wide rho=0.2 --quality 64",
        "process in.wav out.mp3 wide rho=0.2 --quality 64 --format opus",
        "process other.wav out.mp3 wide rho=0.2 --quality 64 --format opus",
        "process - out.mp3 wide <in.wav",
        "process - out.mp3 wide <other.wav",
    ];
    for (line, backup) in lines.iter().zip(["bak", "bak2", "bak3", "bak4", "bak5", "bak6"]) {
        let earlier = folder.read("out.mp3");
        folder.shell(&format!("stereofield {line}")).succeeds();
        assert!(folder.read(&format!("out.mp3.{backup}")) == earlier, "{line}");
    }
}

#[test]
fn analyze_keeps_a_picture_that_is_not_its_own() {
    let folder = Folder::new();
    folder.write("cover.png", "a cover");
    assert_has(&folder.warnings("stereofield analyze in.wav --png cover.png"), "cover.png.bak");
    assert_eq!(folder.warnings("stereofield analyze in.wav --png cover.png"), "");
    assert_eq!(folder.read("cover.png.bak"), b"a cover");
}
