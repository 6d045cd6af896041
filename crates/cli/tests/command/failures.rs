//! Checks that `stereofield process` names the cause of each failure, and loses no file.

use std::fs;
use std::net::TcpListener;
use std::process::Stdio;

use stereofield_testkit::*;

use crate::folder::Folder;
use crate::support::*;

#[test]
fn a_failure_names_its_cause_and_leaves_every_file_as_it_was() {
    let folder = Folder::new();
    folder.write("out.wav", "precious");
    folder.write("empty.wav", "");
    folder.write("silent.wav", wav(1, 2, 2, 16, &[]));
    folder.write("text.wav", "no sound in here, only words\n".repeat(9));
    fs::hard_link(folder.path("in.wav"), folder.path("link.wav")).unwrap();
    folder.run("ffmpeg -i in.wav -ar 4000 slow.wav");
    folder.run("ffmpeg -f lavfi -i color=s=32x32:d=1 -c:v mpeg4 mute.mkv");
    folder.write("noise.wav", to_bytes(&noise(1, 1.0, 9000)));
    for (files, message) in [
        ("missing.wav out.wav", "No such file"),
        ("empty.wav out.wav", "it is empty"),
        ("silent.wav out.wav", "cannot process silent.wav"),
        ("text.wav out.wav", "cannot process text.wav: it is not an audio file"),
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
    assert_eq!(folder.read("out.wav"), b"precious");
    assert!(read_floats(&folder.path("in.wav")) == duet() && !folder.has_draft());
}

#[test]
fn a_missing_ffmpeg_is_named_with_its_package() {
    let folder = Folder::new();
    for line in ["process in.wav out.flac wide", "analyze in.wav"] {
        let message = folder.command(&format!("stereofield {line}")).env("PATH", folder.path("")).fails();
        assert_has(&message, "install ffmpeg");
    }
}

#[test]
fn neither_a_name_nor_a_playlist_opens_anything_else() {
    let folder = Folder::new();
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let sound = folder.path("in.ts");
    let url = format!("http://{}/a.ts", server.local_addr().unwrap());
    folder.run("ffmpeg -i in.wav in.ts");
    let list =
        |entry: &str| format!("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{entry}\n#EXT-X-ENDLIST\n");
    for text in [list(sound.to_str().unwrap()), list(&url), "ffconcat version 1.0\nfile in.ts\n".to_owned()] {
        folder.write("list.mp3", text);
        for line in ["process list.mp3 out.wav wide", "process list.mp3 out.mkv wide", "analyze list.mp3"] {
            assert_has(&folder.command(&format!("stereofield {line}")).fails(), "not an audio file");
        }
    }
    assert!(server.accept().is_err() && !folder.path("out.wav").exists());
    fs::copy(folder.path("in.wav"), folder.path("concat:in.ts|in.ts")).unwrap();
    folder.run("stereofield process concat:in.ts|in.ts pipe:1.wav stereowiden bypass=true");
    assert!(folder.decode("./pipe:1.wav") == duet());
}

#[test]
fn a_lossless_file_that_has_lost_sound_is_refused_and_a_lossy_one_is_warned_of() {
    let folder = Folder::new();
    write_floats(&folder.path("in.wav"), 2, &noise(1, 0.2, 8 * SECOND));
    folder.run("ffmpeg -i in.wav -sample_fmt s16 a.flac a.wv a.caf a.w64 a.tta a.m4a");
    for name in ["a.flac", "a.m4a"] {
        let mut bytes = folder.read(name);
        let middle = bytes.len() / 2;
        bytes[middle..][..5000].fill(0x55);
        folder.write(name, bytes);
    }
    for name in ["a.wv", "a.caf", "a.w64", "a.tta"] {
        let bytes = folder.read(name);
        folder.write(name, &bytes[..bytes.len() / 2]);
    }
    for name in ["a.flac", "a.wv", "a.caf", "a.w64", "a.tta"] {
        assert_has(&folder.command(&format!("stereofield process {name} out.wav wide")).fails(), "damaged");
        assert!(!folder.path("out.wav").exists() && !folder.has_draft(), "{name}");
    }
    assert_has(&folder.warnings("stereofield process a.m4a out.wav wide"), "some of its sound is damaged");
}

#[test]
fn damage_in_the_middle_is_always_reported() {
    let folder = Folder::new();
    write_floats(&folder.path("in.wav"), 2, &noise(1, 0.2, 8 * SECOND));
    folder.run("ffmpeg -i in.wav a.ogg a.opus a.mp3 -sample_fmt s16 a.flac -sample_fmt s16 -c:a flac a.mka");
    for (name, output) in [
        ("a.ogg", "out.wav"),
        ("a.opus", "out.wav"),
        ("a.mp3", "out.wav"),
        ("a.flac", "out.mkv"),
        ("a.mka", "out.wav"),
    ] {
        let mut bytes = folder.read(name);
        let middle = bytes.len() / 2;
        bytes[middle..][..middle / 4].fill(0);
        folder.write(name, bytes);
        let run = folder.command(&format!("stereofield process {name} {output} wide")).output().unwrap();
        assert_has(&String::from_utf8_lossy(&run.stderr), "damaged");
    }
}

/// A limit on the size of files simulates a full disk.
#[test]
fn a_failed_write_leaves_an_existing_output_intact() {
    let folder = Folder::new();
    for name in ["out.wav", "out.flac", "out.ogg", "out.m4a"] {
        folder.write(name, "precious");
        let message =
            folder.command(&format!("prlimit --fsize=5000 stereofield process in.wav {name} wide")).fails();
        assert_has(&message, &format!("cannot write {name}: File too large"));
        assert!(folder.read(name) == b"precious" && !folder.has_draft());
    }
}

#[test]
fn ctrl_c_leaves_an_existing_output_intact() {
    let folder = Folder::new();
    folder.write("out.ogg", "precious");
    // This sparse file holds hours of silence.
    let mut header = wav(1, 2, 2, 16, &[]);
    header[4..8].copy_from_slice(&((1_u32 << 30) + 36).to_le_bytes());
    header[40..].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    folder.write("long.wav", header);
    fs::File::options().append(true).open(folder.path("long.wav")).unwrap().set_len((1 << 30) + 44).unwrap();

    let mut process =
        folder.command("stereofield process long.wav out.ogg wide").stderr(Stdio::null()).spawn().unwrap();
    eventually("the work has begun", || folder.has_draft());
    signal("INT", process.id());
    assert_eq!(process.wait().unwrap().code(), Some(130));
    assert_eq!(folder.read("out.ogg"), b"precious");
    assert!(!folder.has_draft());
}

#[test]
fn an_encoder_that_drops_sound_and_succeeds_is_detected() {
    let folder = Folder::new();
    let real = folder.shell("command -v ffmpeg").succeeds();
    // This wrapper cuts FLAC outputs short. The output's name is the last argument.
    let script = format!(
        "#!/bin/bash\n[[ $* == *'-f flac'* ]] || exec {0} \"$@\"\n{0} \"${{@:1:$#-1}}\" -t 0.1 \"${{@: -1}}\"\ncat >/dev/null\n",
        real.trim()
    );
    folder.write("script", script);
    folder.run("install script ffmpeg");
    let message = folder.shell("PATH=$PWD:$PATH stereofield process in.wav out.flac wide").fails();
    assert_has(&message, "FFmpeg has written 0.1 s of sound instead of 0.5 s");
    assert!(!folder.path("out.flac").exists());
}
