//! Works the real window with keys and clicks, and checks the pixels and the sound.

mod desktop;

use std::fs;
use std::process::Command;

use desktop::{Colour, Desktop};
use stereofield_testkit::*;

const BEFORE: Colour = [76, 153, 255];
const AFTER: Colour = [255, 153, 51];
const BANNER: Colour = [0xfb, 0xe3, 0xa8];

/// A sine of 1 kHz at pan 0.2, where the gains are the cosine and sine of 0.3π.
const TONE: &str = "freq=1000 volume=0.3 ! audio/x-raw,channels=1,rate=48000 \
    ! audioconvert mix-matrix=<<(float)0.58779>,<(float)0.80902>> ! audio/x-raw,format=F32LE,channels=2";
const PAN: f64 = 0.2;
/// Equation 19 at the ρ = 0.6 of the preset `wide`, and at ρ = -0.6.
const WIDENED: f64 = PAN * 1.6 / (1.2 * PAN + 0.4);
const NARROWED: f64 = PAN * 0.4 / (-1.2 * PAN + 1.6);

#[track_caller]
fn await_tone_at(desktop: &Desktop, pan: f64) {
    eventually(&format!("the tone is heard at {pan}"), || {
        let heard = desktop.record();
        peak(&heard) > 0.1 && (tone_pan(&heard, 1000.0) - pan).abs() < 0.01
    });
    eventually(&format!("the plots peak at {PAN} and {pan}"), || {
        let screen = desktop.screen();
        let peaks_at = |colour, pan: f64| screen.peak(colour).is_some_and(|peak| (peak - pan).abs() < 0.02);
        peaks_at(BEFORE, PAN) && peaks_at(AFTER, pan)
    });
}

/// Only the plots can tell a removed tone from a stalled stream.
#[track_caller]
fn await_removal(desktop: &Desktop) {
    eventually("the tone is gone from the sound and the lower plot", || {
        let screen = desktop.screen();
        screen.peak(BEFORE).is_some() && screen.peak(AFTER).is_none() && peak(&desktop.record()) < 0.03
    });
}

/// Twelve steps of 0.1 on the slider of ρ.
fn narrow(desktop: &Desktop) {
    desktop.press(&format!("alt+r {}", "ctrl+Left ".repeat(12)));
}

fn quit(desktop: &Desktop, mut panel: Background) {
    desktop.press("ctrl+q");
    eventually("the panel ends", || panel.0.try_wait().unwrap().is_some());
    assert!(panel.0.wait().unwrap().success());
}

#[test]
fn steers_the_system_wide_chain_and_shares_it_with_the_command() {
    let desktop = Desktop::start();
    let _music = desktop.spawn(&format!("gst-launch-1.0 -q audiotestsrc {TONE} ! pulsesink sync=false"));
    let panel = desktop.open_panel(&[]);
    await_tone_at(&desktop, PAN);

    desktop.press("ctrl+e");
    await_tone_at(&desktop, WIDENED);
    narrow(&desktop);
    await_tone_at(&desktop, NARROWED);
    eventually("ρ is saved", || fs::read_to_string(desktop.settings_file()).unwrap().contains("rho = -0.6"));

    desktop.click(PAN);
    await_removal(&desktop);
    desktop.press("ctrl+e");
    await_tone_at(&desktop, PAN);
    quit(&desktop, panel);

    // The slider starts from the command's value, not from the preset's.
    desktop.run("stereofield enable stereowiden rho=0.3");
    let panel = desktop.open_panel(&[]);
    desktop.press("alt+r ctrl+Right ctrl+Right ctrl+Right");
    await_tone_at(&desktop, WIDENED);
    quit(&desktop, panel);
}

#[test]
fn plays_a_file_through_the_chain_and_saves_nothing() {
    let desktop = Desktop::start();
    desktop
        .run(&format!("gst-launch-1.0 audiotestsrc num-buffers=150 {TONE} ! wavenc ! filesink location=a"));
    let name = "100% \"a\" ! tone.wav";
    fs::rename(desktop.directory.path().join("a"), desktop.directory.path().join(name)).unwrap();
    let panel = desktop.open_panel(&[name]);
    await_tone_at(&desktop, WIDENED);
    narrow(&desktop);
    await_tone_at(&desktop, NARROWED);

    desktop.press("ctrl+l Page_Up Page_Up");
    await_removal(&desktop);
    desktop.press("ctrl+e");
    await_tone_at(&desktop, PAN);
    quit(&desktop, panel);
    assert!(!desktop.settings_file().exists());
}

#[test]
fn without_pipewire_it_warns_and_still_saves_changes() {
    let desktop = Desktop::without_pipewire();
    let panel = desktop.open_panel(&[]);
    eventually("the banner shows", || desktop.screen().has(BANNER));
    desktop.press("alt+r Right");
    quit(&desktop, panel);
    assert!(fs::read_to_string(desktop.settings_file()).unwrap().contains("rho = 0.61"));
}

#[test]
fn settings_that_cannot_be_read_are_not_overwritten() {
    let desktop = Desktop::without_pipewire();
    let (path, text) = (desktop.settings_file(), "version = 99\n");
    fs::create_dir(path.with_file_name("")).and_then(|()| fs::write(&path, text)).unwrap();
    let panel = desktop.open_panel(&[]);
    desktop.press("alt+r Right ctrl+l Right");
    quit(&desktop, panel);
    assert_eq!(fs::read_to_string(path).unwrap(), text);
}

#[test]
fn without_a_display_it_says_so() {
    let mut panel = Command::new(env!("CARGO_BIN_EXE_stereofield-panel"));
    assert_has(&panel.env_clear().env("GDK_BACKEND", "x11").fails(), "cannot open a display");
}

#[test]
fn the_desktop_entry_is_valid() {
    let entry = concat!(env!("CARGO_MANIFEST_DIR"), "/stereofield-panel.desktop");
    assert_eq!(Command::new("desktop-file-validate").arg(entry).succeeds(), "");
}
