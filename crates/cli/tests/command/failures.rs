//! `process` when something is wrong.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Stdio;

use stereofield_testkit::*;

use crate::folder::Folder;
use crate::support::*;

#[test]
fn a_failure_names_its_cause_and_leaves_every_file_as_it_was() {
    let folder = Folder::new();
    fs::write(folder.path("out.wav"), "precious").unwrap();
    fs::write(folder.path("empty.wav"), "").unwrap();
    fs::write(folder.path("silent.wav"), wav(1, 2, 2, 16, &[])).unwrap();
    fs::write(folder.path("text.wav"), "no sound in here, only words\n".repeat(9)).unwrap();
    fs::hard_link(folder.path("in.wav"), folder.path("link.wav")).unwrap();
    folder.run("ffmpeg -i in.wav -ar 4000 slow.wav");
    folder.run("ffmpeg -f lavfi -i color=s=32x32:d=1 -c:v mpeg4 mute.mkv");
    fs::write(folder.path("noise.wav"), to_bytes(&noise(1, 1.0, 9000))).unwrap();
    for (files, message) in [
        ("missing.wav out.wav", "No such file"),
        ("empty.wav out.wav", "it is empty"),
        ("silent.wav out.wav", "cannot process silent.wav"),
        ("text.wav out.wav", "cannot process text.wav: This appears to be a text file"),
        ("mute.mkv out.wav", "it holds no audio"),
        ("noise.wav out.wav", "not an audio file"),
        ("slow.wav out.wav", "4000 Hz"),
        ("in.wav link.wav", "is the input file"),
        ("in.wav out.xyz", "wav, flac"),
        ("in.wav out.wav --format xyz", "there is no format"),
        ("in.wav out.wav --quality 192", "lossless"),
        ("in.wav out.mp3 --quality 5", "from 32 to 320"),
        ("in.wav -", "needs --format"),
        ("- out.wav", "standard input: it is empty"),
        ("mute.mkv out.mkv", "it holds no audio"),
        ("text.wav out.mkv", "Invalid data"),
        ("in.wav nowhere/out.wav", "cannot write nowhere/out.wav"),
    ] {
        assert_has(&folder.command(&format!("stereofield process {files} wide")).fails(), message);
    }
    assert_eq!(fs::read(folder.path("out.wav")).unwrap(), b"precious");
    assert!(read_floats(&folder.path("in.wav")) == duet() && !folder.has_draft());
}

#[test]
fn a_missing_decoder_or_encoder_is_named_with_its_package() {
    let folder = Folder::new();
    let plugins = folder.run("pkg-config --variable=pluginsdir gstreamer-1.0");
    fs::create_dir(folder.path("plugins")).unwrap();
    for name in
        "coreelements playback typefindfunctions audioconvert audioresample wavparse wavenc isomp4".split(' ')
    {
        let name = format!("libgst{name}.so");
        symlink(Path::new(plugins.trim()).join(&name), folder.path("plugins").join(name)).unwrap();
    }
    folder.run("ffmpeg -i in.wav a.m4a a.mp3 a.aiff a.ogg");
    for (files, what, package) in [
        ("a.m4a out.wav", "AAC", "libav"),
        ("a.mp3 out.wav", "ID3", "plugins-good"),
        ("a.aiff out.wav", "AIFF", "plugins-bad"),
        ("a.ogg out.wav", "Ogg", "plugins-base"),
        ("in.wav out.m4a", "avenc_aac", "libav"),
        ("in.wav out.flac", "flacenc", "plugins-good"),
    ] {
        let mut process = folder.command(&format!("stereofield process {files} wide"));
        process
            .env("GST_PLUGIN_SYSTEM_PATH", folder.path("plugins"))
            .env("GST_REGISTRY", folder.path("registry"));
        let message = process.fails();
        assert_has(&message, what);
        assert_has(&message, &format!("install gstreamer1.0-{package}"));
    }
}

/// A limit on the size of files stands in for a full disk.
#[test]
fn a_failed_write_leaves_an_existing_output_intact() {
    let folder = Folder::new();
    for name in ["out.wav", "out.flac", "out.ogg", "out.m4a"] {
        fs::write(folder.path(name), "precious").unwrap();
        let message =
            folder.command(&format!("prlimit --fsize=5000 stereofield process in.wav {name} wide")).fails();
        assert_has(&message, &format!("cannot write {name}: File too large"));
        assert!(fs::read(folder.path(name)).unwrap() == b"precious" && !folder.has_draft());
    }
}

#[test]
fn ctrl_c_leaves_an_existing_output_intact() {
    let folder = Folder::new();
    fs::write(folder.path("out.ogg"), "precious").unwrap();
    // Hours of silence, in a file that takes no room.
    let mut header = wav(1, 2, 2, 16, &[]);
    header[4..8].copy_from_slice(&((1_u32 << 30) + 36).to_le_bytes());
    header[40..].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    fs::write(folder.path("long.wav"), header).unwrap();
    fs::File::options().append(true).open(folder.path("long.wav")).unwrap().set_len((1 << 30) + 44).unwrap();

    let mut process =
        folder.command("stereofield process long.wav out.ogg wide").stderr(Stdio::null()).spawn().unwrap();
    eventually("the work has begun", || folder.has_draft());
    signal("INT", process.id());
    assert_eq!(process.wait().unwrap().code(), Some(130));
    assert_eq!(fs::read(folder.path("out.ogg")).unwrap(), b"precious");
    assert!(!folder.has_draft());
}
