//! Tests the Files page.

use std::fs;
use std::os::unix::fs::FileExt;

use stereofield_testkit::*;

use crate::desktop::Desktop;
use crate::desktop::Display::X;
use crate::screen::BEFORE;
use crate::{LESS_WIDENED, PAN, TONE, WIDENED, await_recorded_at, await_removal, await_tone_at, quit};

fn write_tone(desktop: &Desktop, name: &str) {
    desktop
        .run(&format!("gst-launch-1.0 audiotestsrc num-buffers=6000 {TONE} ! wavenc ! filesink location=a"));
    fs::rename(desktop.directory.path().join("a"), desktop.directory.path().join(name)).unwrap();
}

#[test]
fn plays_a_file_through_the_chain_exports_it_and_saves_nothing() {
    let desktop = Desktop::start(X);
    let name = "100% \"a\" & <tone>";
    write_tone(&desktop, &format!("{name}.wav"));
    let panel = desktop.open_panel(&[&format!("{name}.wav"), "missing.wav"]);
    await_tone_at(&desktop, WIDENED);
    desktop.set("slider: Width", "30");
    await_tone_at(&desktop, LESS_WIDENED);

    desktop.press("alt+4");
    desktop.activate("button: Export");
    desktop.await_widget(&format!("Exported as {name}-stereofield.wav"));
    desktop.await_widget("Not exported: cannot read");
    let exported = desktop
        .command("ffmpeg -v error -i")
        .arg(format!("{name}-stereofield.wav"))
        .args(["-f", "f32le", "-"])
        .prints();
    assert!((tone_pan(&from_bytes(&exported), 1000.0) - LESS_WIDENED).abs() < 0.01);

    desktop.press("ctrl+l Page_Up Page_Up");
    await_removal(&desktop);
    desktop.press("ctrl+e");
    await_tone_at(&desktop, PAN);
    desktop.press("ctrl+space");
    desktop.await_widget("Pause*");
    desktop.press("ctrl+w");
    desktop.await_widget("Playing on speakers");
    quit(&desktop, panel);
    assert!(!desktop.settings_file().exists());
}

#[test]
fn a_stopped_export_leaves_no_file_and_the_window_stays_until_a_real_interrupt() {
    let desktop = Desktop::start(X);
    let folder = desktop.directory.path().join("music");
    fs::create_dir(&folder).unwrap();
    // Sixty hours of silence that take no room: a header that gives no length, and a hole.
    let header = desktop.run("ffmpeg -v error -f lavfi -i anullsrc=r=8000:cl=mono -t 1 -f wav -");
    fs::write(folder.join("long.wav"), header).unwrap();
    fs::File::options().write(true).open(folder.join("long.wav")).unwrap().set_len(3_456_000_000).unwrap();
    let mut panel = desktop.open_panel(&["music/long.wav"]);
    desktop.press("alt+4");
    desktop.activate("button: Export");
    desktop.activate("button: Stop");
    assert!(!desktop.await_widget("button: Export\n").contains("xported as"));
    assert_eq!(fs::read_dir(folder).unwrap().count(), 1);
    assert!(!desktop.widgets().contains("Not exported"));
    desktop.command("sh -c").arg(format!("kill -INT {}", panel.0.id())).succeeds();
    eventually("the panel ends", || panel.0.try_wait().unwrap().is_some_and(|status| status.success()));
}

#[test]
fn a_dropped_song_and_film_play_past_the_system_wide_chain_and_are_exported_to_a_chosen_folder() {
    let desktop = Desktop::start(X);
    let at = |name: &str| desktop.directory.path().join(name);
    for name in ["album", "out"] {
        fs::create_dir(at(name)).unwrap();
    }
    write_tone(&desktop, "album/song.wav");
    for name in ["notes.txt", "album/notes.txt", "out/song-stereofield.wav"] {
        fs::write(at(name), "mine").unwrap();
    }
    // Its only sound is in the centre channel.
    desktop.run(
        "ffmpeg -v error -f lavfi -i testsrc=s=64x48:r=5 -f lavfi -i sine=1000:r=48000,pan=5.1|FC=3*c0 \
         -t 90 -c:v mpeg4 -c:a ac3 film.avi",
    );
    desktop.run("stereofield enable wide");
    let panel = desktop.open_panel(&[]);
    desktop.await_widget("Wider*");
    desktop.drop_files(&["album", "notes.txt"], "“notes.txt” is not a song or a film");
    await_recorded_at(&desktop, WIDENED);
    desktop.press("ctrl+e");
    await_recorded_at(&desktop, PAN);

    desktop.press("ctrl+o");
    desktop.choose("Add Files", "film.avi");
    desktop.activate("button: Play film.avi");
    desktop.await_widget("use any video player");
    eventually("the centre channel is in the picture", || {
        desktop.screen().peak(BEFORE).is_some_and(|pan| pan.abs() < 0.02)
    });
    eventually("all six channels reach the server", || {
        String::from_utf8_lossy(&desktop.run("pactl list short sink-inputs")).contains("6ch")
    });

    desktop.activate("button: Options");
    desktop.activate("button: Choose Folder");
    desktop.choose("Export to a Folder", "out");
    desktop.await_widget("label: out\n");
    desktop.activate("button: Export");
    desktop.await_widget("Exported as film-stereofield.mkv");
    desktop.await_widget("Exported as song-stereofield-2.wav");
    let streams = desktop
        .run("ffprobe -v error -show_entries stream=codec_type,channels -of csv out/film-stereofield.mkv");
    assert_eq!(String::from_utf8_lossy(&streams), "stream,video\nstream,audio,6\n");
    assert_eq!(fs::read(at("out/song-stereofield.wav")).unwrap(), b"mine");
    assert_eq!(fs::read_dir(at("out")).unwrap().count(), 3);
    quit(&desktop, panel);
}

#[test]
fn three_channels_without_positions_play_as_left_right_and_centre() {
    let desktop = Desktop::start(X);
    write_tone(&desktop, "two.wav");
    desktop.run("ffmpeg -v error -i two.wav -af pan=3.0|FL=FL|FR=FR -c:a pcm_s16le three.wav");
    // Turns the extensible header into a plain one, which has no channel mask.
    let file = fs::File::options().write(true).open(desktop.directory.path().join("three.wav")).unwrap();
    file.write_all_at(&1_u16.to_le_bytes(), 20).unwrap();
    let panel = desktop.open_panel(&["three.wav"]);
    await_tone_at(&desktop, WIDENED);
    quit(&desktop, panel);
}
