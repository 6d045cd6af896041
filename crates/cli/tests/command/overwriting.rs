//! What becomes of a file that is at the output's place.

use std::fs;

use stereofield_testkit::*;

use crate::folder::Folder;

#[test]
fn a_file_that_is_not_ours_is_kept_under_a_free_name() {
    let folder = Folder::new();
    fs::write(folder.path("out.flac"), "a song").unwrap();
    fs::write(folder.path("out.flac.bak"), "an older song").unwrap();
    assert_has(&folder.warnings("stereofield process in.wav out.flac wide"), "out.flac.bak2");
    assert_eq!(folder.read("out.flac.bak"), b"an older song");
    assert_eq!(folder.read("out.flac.bak2"), b"a song");
    assert_eq!(folder.decode("out.flac").len(), duet().len());
}

#[test]
fn our_own_output_is_replaced_until_someone_changes_it() {
    let folder = Folder::new();
    folder.run("stereofield process in.wav out.flac wide");
    assert_eq!(folder.warnings("stereofield process in.wav out.flac wide rho=0.2"), "");
    assert!(!folder.path("out.flac.bak").exists());

    fs::write(folder.path("out.flac"), "edited").unwrap();
    folder.run("stereofield process in.wav out.flac wide");
    assert_eq!(folder.read("out.flac.bak"), b"edited");
}

#[test]
fn force_keeps_no_backup() {
    let folder = Folder::new();
    fs::write(folder.path("out.flac"), "a song").unwrap();
    assert_eq!(folder.warnings("stereofield process in.wav out.flac wide --force"), "");
    assert!(folder.read("out.flac").starts_with(b"fLaC") && !folder.path("out.flac.bak").exists());
}
