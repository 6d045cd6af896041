//! Checks pipes as the input and the output.

use std::io::Write;
use std::process::Stdio;

use stereofield_testkit::*;

use crate::folder::Folder;
use crate::support::*;

#[test]
fn every_sample_passes_between_two_pipes() {
    let folder = Folder::new();
    write_floats(&folder.path("plain.wav"), 6, &noise(1, 0.2, 6 * SECOND / 4));
    folder.run("ffmpeg -i in.wav -i plain.wav -map 0 stereo.wav -map 1 -c:a pcm_s24le surround.wav");
    for (name, from, to) in [
        ("stereo.wav", "wav", "wav"),
        ("stereo.wav", "flac", "flac"),
        ("surround.wav", "wav -c:a pcm_s24le", "wav"),
    ] {
        let line = format!(
            "ffmpeg -i {name} -f {from} - | stereofield process - - wide bypass=true --format {to} | ffmpeg -i - -f f32le -"
        );
        assert!(from_bytes(&folder.shell(&line).prints()) == folder.decode(name), "{name} as {from}");
    }
}

#[test]
fn a_piped_file_that_needs_seeking_keeps_its_tags_and_length() {
    let folder = Folder::new();
    folder.run("ffmpeg -i in.wav -metadata title=Piped a.m4a");
    folder.shell("cat a.m4a | stereofield process - - wide --format mp3 | cat >out.mp3").succeeds();
    assert_has(&folder.run("ffprobe -show_format out.mp3"), "title=Piped");
    assert_eq!(folder.decode("out.mp3").len(), duet().len());
}

#[test]
fn a_closed_output_pipe_ends_an_endless_stream() {
    let line =
        "ffmpeg -f lavfi -i sine -f wav - | stereofield process - - wide --format wav | head -c 100000";
    assert_has(&Folder::new().shell(line).fails(), "cannot write standard output");
}

#[test]
fn a_run_under_nohup_survives_the_hang_up() {
    let folder = Folder::new();
    let stream = folder.command("ffmpeg -i in.wav -f wav -").prints();
    let mut command = folder.command("nohup stereofield process - out.flac wide");
    let mut process =
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let mut input = process.stdin.take().unwrap();
    input.write_all(&stream[..1000]).unwrap();
    eventually("the work has begun", || folder.has_draft());
    signal("HUP", process.id());
    input.write_all(&stream[1000..]).unwrap();
    drop(input);
    assert!(process.wait().unwrap().success());
    assert_eq!(folder.decode("out.flac").len(), duet().len());
}

#[test]
fn a_named_pipe_is_an_input_and_analyze_takes_pipes_too() {
    let folder = Folder::new();
    let report = folder.run("stereofield analyze in.wav");
    for producer in ["cat in.wav", "ffmpeg -i in.wav -c copy -f wav -"] {
        folder
            .shell(&format!("stereofield process <({producer}) out.wav stereowiden bypass=true"))
            .succeeds();
        assert!(folder.decode("out.wav") == duet());
        let piped = folder.shell(&format!("{producer} | stereofield analyze -")).succeeds();
        assert_eq!(piped, report);
    }
}
