//! Tests the window as a karaoke player: the queue, the key, the lyrics and the media keys.

use std::fs;

use stereofield_testkit::*;

use crate::desktop::Desktop;
use crate::desktop::Display::X;
use crate::quit;

/// Writes a tone on the left, where Karaoke leaves it alone.
fn write_song(desktop: &Desktop, name: &str, hz: u32, seconds: u32) {
    desktop
        .run(&format!("ffmpeg -v error -f lavfi -i sine={hz}:r=8000:d={seconds},pan=stereo|FL=3*c0 {name}"));
}

#[track_caller]
fn await_pitch(desktop: &Desktop, hz: f64) {
    eventually(&format!("{hz} Hz is recorded"), || {
        let left = channel(&desktop.record(), 0, 2);
        tone(&left, hz).norm() > 0.05
    });
}

#[test]
fn a_list_plays_on_past_a_damaged_song_with_its_lyrics_and_each_songs_key() {
    let mut desktop = Desktop::start(X);
    desktop.start_session_bus();
    let at = |name: &str| desktop.directory.path().join(name);
    write_song(&desktop, "short.wav", 500, 1);
    write_song(&desktop, "sung.wav", 1000, 300);
    write_song(&desktop, "last.wav", 2000, 300);
    fs::write(at("damaged.flac"), "no sound").unwrap();
    fs::write(at("sung.lrc"), "[00:01.00]<b>Me & you\n[04:59.00]The end").unwrap();
    fs::write(at("last.lrc"), [0, 255, 3]).unwrap();
    fs::write(at("evening.m3u"), "short.wav\ndamaged.flac\nsung.wav\nlast.wav\n").unwrap();
    desktop.run("stereofield enable karaoke");
    let panel = desktop.open_panel(&["evening.m3u"]);
    desktop.await_widget("label: <b>Me & you\nlabel: The end");
    await_pitch(&desktop, 1000.0);
    desktop.activate("button: A semitone lower");
    await_pitch(&desktop, 943.87);

    let media_key = |method: &str| {
        desktop.run(&format!(
            "gdbus call --session --dest org.mpris.MediaPlayer2.stereofield --object-path /org/mpris/MediaPlayer2 --method {method}"
        ))
    };
    media_key("org.mpris.MediaPlayer2.Player.Next");
    await_pitch(&desktop, 2000.0);
    desktop.press("alt+4 space");
    desktop.await_widget("Paused: last.wav");
    let properties = media_key("org.freedesktop.DBus.Properties.GetAll org.mpris.MediaPlayer2.Player");
    for property in ["'PlaybackStatus': <'Paused'>", "'xesam:title': <'last.wav'>"] {
        assert_has(&String::from_utf8_lossy(&properties), property);
    }
    desktop.activate("button: Move last.wav up");
    desktop.activate("button: Next");
    await_pitch(&desktop, 943.87);

    desktop.activate("button: Clear");
    desktop.await_widget("Drop Songs");
    desktop.activate("button: Undo");
    desktop.activate("button: Save the List");
    desktop.choose("Save the List", "saved.m3u");
    let saved = "#EXTM3U\nshort.wav\ndamaged.flac\nlast.wav\nsung.wav\n";
    eventually("the list is saved", || fs::read_to_string(at("saved.m3u")).is_ok_and(|text| text == saved));
    quit(&desktop, panel);
}
