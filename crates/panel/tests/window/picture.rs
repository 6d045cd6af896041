//! Tests the voice in the picture, and the plots beside it.

use std::fs;

use stereofield_testkit::*;

use crate::desktop::Desktop;
use crate::desktop::Display::X;
use crate::screen::{AFTER, BEFORE, LABEL_ROW, VOICE};

/// Loops a sound for longer than any test waits.
fn play(desktop: &Desktop, sound: &[f32], layout: &str) -> Background {
    fs::write(desktop.directory.path().join("sound"), to_bytes(sound)).unwrap();
    let channels = layout.split(',').count();
    desktop.run(&format!(
        "ffmpeg -v error -stream_loop 40 -f f32le -ar 48000 -ac {channels} -i sound sound.wav"
    ));
    desktop.spawn(&format!("pw-play --channel-map={layout} sound.wav"))
}

#[test]
fn the_voice_has_its_colour_in_both_halves_until_it_is_clicked_away() {
    let desktop = Desktop::start(X);
    let song = mix(&[scaled(&ensemble(5 * SECOND), 0.5), panned(&speech(0, 5 * SECOND), 0.0)]);
    let _music = play(&desktop, &song, "FL,FR");
    let _panel = desktop.open_panel(&[]);
    let await_voice = |what, expected: [Option<f64>; 2]| {
        eventually(what, || {
            let screen = desktop.screen();
            [BEFORE, AFTER].map(|half| screen.peak_of(&[VOICE], half).map(|pan| (10.0 * pan).round() / 10.0))
                == expected
        })
    };
    await_voice("the voice is in both halves", [Some(0.0); 2]);
    desktop.await_widget("Click the voice");
    desktop.drag(LABEL_ROW, 0.0, 0.0);
    desktop.activate("button: Remove");
    desktop.await_widget("Karaoke*");
    desktop.await_widget("Voice turned down");
    await_voice("the voice has left the lower half", [Some(0.0), None]);
    desktop.drag(LABEL_ROW, 0.0, 0.5);
    desktop.await_saved("target-pan = 0.5");
    assert_has(&desktop.settings(), "method = voice");
}

#[test]
fn a_film_under_night_and_cinema_shows_its_centre_its_channels_and_its_level() {
    let desktop = Desktop::start(X);
    desktop.run("stereofield enable cinema");
    let talk = speech(0, 5 * SECOND);
    let film = interleave(&[0.0, 0.0, 1.0, 0.0, 0.0, 0.0].map(|gain| scaled(&talk, gain)));
    let _film = play(&desktop, &film, "FL,FR,FC,LFE,RL,RR");
    let _panel = desktop.open_panel(&[]);
    eventually("the dialogue is in the upper half", || desktop.screen().peak_of(&[VOICE], BEFORE).is_some());
    assert!(!desktop.await_widget("label: L\nlabel: C\nlabel: R").contains("image: Level"));
    desktop.activate("button: Night");
    desktop.await_widget("image: Level");
    desktop.await_widget(" dB\n");
}
