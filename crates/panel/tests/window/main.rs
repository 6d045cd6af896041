//! Operates the real window with keys, clicks and a screen reader's interface, and checks the pixels and the sound.

mod chain;
mod desktop;
mod evening;
mod files;
mod picture;
mod screen;

use std::fs;
use std::process::Command;

use desktop::Desktop;
use desktop::Display::{Wayland, X};
use screen::{AFTER, BASELINE, BEFORE};
use stereofield_testkit::*;

const FOLDER: &str = env!("CARGO_MANIFEST_DIR");

/// A sine of 1 kHz at pan 0.2, where the gains are the cosine and sine of 0.3π.
const TONE: &str = "freq=1000 volume=0.3 ! audio/x-raw,channels=1,rate=48000 \
    ! audioconvert mix-matrix=<<(float)0.58779>,<(float)0.80902>> ! audio/x-raw,format=F32LE,channels=2";
const PAN: f64 = 0.2;
/// Equation 19 at the ρ = 0.6 of the preset `wide`, and at ρ = 0.3.
const WIDENED: f64 = PAN * 1.6 / (1.2 * PAN + 0.4);
const LESS_WIDENED: f64 = PAN * 1.3 / (0.6 * PAN + 0.7);

fn play_tone(desktop: &Desktop, program: &str) -> Background {
    desktop
        .spawn(&format!("gst-launch-1.0 -q audiotestsrc {TONE} ! pulsesink sync=false client-name={program}"))
}

#[track_caller]
fn await_recorded_at(desktop: &Desktop, pan: f64) {
    eventually(&format!("the tone is recorded at {pan}"), || {
        let recorded = desktop.record();
        peak(&recorded) > 0.1 && (tone_pan(&recorded, 1000.0) - pan).abs() < 0.01
    });
}

#[track_caller]
fn await_tone_at(desktop: &Desktop, pan: f64) {
    await_recorded_at(desktop, pan);
    eventually(&format!("the picture peaks at {PAN} and {pan}"), || {
        let screen = desktop.screen();
        let peaks_at = |half, pan: f64| screen.peak(half).is_some_and(|peak| (peak - pan).abs() < 0.02);
        peaks_at(BEFORE, PAN) && peaks_at(AFTER, pan)
    });
}

/// Waits until the tone has been removed. Only the picture distinguishes that from a stalled stream.
#[track_caller]
fn await_removal(desktop: &Desktop) {
    eventually("the tone is gone from the sound and the lower half of the picture", || {
        let screen = desktop.screen();
        screen.peak(BEFORE).is_some() && screen.peak(AFTER).is_none() && peak(&desktop.record()) < 0.03
    });
}

fn quit(desktop: &Desktop, mut panel: Background) {
    desktop.press("ctrl+q");
    eventually("the panel ends", || panel.0.try_wait().unwrap().is_some());
    assert!(panel.0.wait().unwrap().success());
}

#[test]
fn the_keys_and_the_pointer_control_the_system_wide_chain() {
    let desktop = Desktop::start(X);
    let _music = play_tone(&desktop, "music");
    let panel = desktop.open_panel(&[]);
    await_tone_at(&desktop, PAN);
    desktop.press("ctrl+e");
    await_tone_at(&desktop, WIDENED);

    desktop.await_widget("Click a ring");
    desktop.drag(BASELINE, PAN, -0.5);
    await_tone_at(&desktop, -0.5);
    desktop.drag(BASELINE, PAN, PAN);
    desktop.activate("button: Restore");
    await_tone_at(&desktop, WIDENED);
    desktop.run("xdotool mousemove 0 0");
    desktop.window("windowfocus --sync");
    // Up chooses the voice, and then the leftmost ring, which is the tone's once any others have faded.
    eventually("the tone is chosen", || {
        desktop.press("shift+Tab ctrl+l Up Up");
        desktop.widgets().contains("image: Source: 20% right")
    });
    desktop.press("Return");
    desktop.activate("button: Remove");
    await_removal(&desktop);
    desktop.window("windowfocus --sync");
    desktop.press("ctrl+e");
    await_tone_at(&desktop, PAN);

    // A hidden window stops recording.
    let is_recording = || String::from_utf8_lossy(&desktop.run("pw-link -i")).contains("tap:");
    assert!(is_recording());
    let window = String::from_utf8(desktop.window("")).unwrap();
    desktop.run(&format!("xdotool windowunmap --sync {window}"));
    eventually("the panel stops recording", || !is_recording());
    desktop.run(&format!("xdotool windowmap --sync {window} windowfocus --sync {window}"));
    eventually("the panel records again", is_recording);

    // The card after the one for dialogue is for night.
    desktop.run("stereofield enable dialogue");
    desktop.await_widget("Clearer Dialogue*");
    desktop.press("ctrl+p Tab space");
    eventually("night is saved", || desktop.settings().contains("voicelevel"));
    desktop.await_widget("Night*");

    // From the group's last card, past the button that combines, to its slider, which moves by one notch and by ten.
    desktop.run("stereofield enable tape");
    desktop.await_widget("Old Tapes*");
    desktop.press("ctrl+p Tab Tab Left ctrl+Left");
    desktop.await_widget("label: -5.5 dB");
    quit(&desktop, panel);
}

#[test]
fn on_wayland_a_screen_reader_can_choose_a_preset_and_sees_what_the_command_does() {
    let desktop = Desktop::start(Wayland);
    let _music = play_tone(&desktop, "<b>R&B");
    let _panel = desktop.open_panel(&[]);
    desktop.await_widget("Click a ring");
    desktop.activate("button: Wider");
    await_recorded_at(&desktop, WIDENED);
    desktop.set("slider: Width", "30");
    await_recorded_at(&desktop, LESS_WIDENED);
    desktop.await_saved("rho = 0.3");

    desktop.run("stereofield set rho=0.6");
    desktop.await_widget("label: 60%");
    desktop.run("stereofield toggle");
    desktop.await_widget("Effects are off");
    desktop.activate("switch: Effects");
    await_recorded_at(&desktop, WIDENED);

    desktop.activate("page tab: Devices");
    assert_has(&desktop.await_widget("label: <b>R&B"), "Default: Wider");
    desktop.activate("switch: <b>R&B");
    await_recorded_at(&desktop, PAN);
    desktop.await_saved("exclude");
}

#[test]
fn a_device_gets_a_chain_of_its_own() {
    let desktop = Desktop::start(X);
    desktop.run("stereofield enable wide");
    let _music = play_tone(&desktop, "music");
    let _panel = desktop.open_panel(&[]);
    desktop.press("alt+2");
    desktop.await_widget("Default: Wider");
    await_recorded_at(&desktop, WIDENED);
    // Past the picture and the profiles to the device, and in its menu to "Nothing".
    desktop.press("ctrl+l Tab Tab space");
    desktop.await_widget("Old Tapes");
    desktop.press("Down Return");
    desktop.await_saved("[device \"speakers\"]");
    await_recorded_at(&desktop, PAN);
}

#[test]
fn the_effects_apply_to_every_port_and_each_port_keeps_its_profile() {
    let desktop = Desktop::start(X);
    let flags = String::from_utf8(desktop.run("pkg-config --cflags --libs libpipewire-0.3")).unwrap();
    let source = format!("{FOLDER}/../cli/tests/command/card.c");
    desktop.command("cc -o card").arg(source).args(flags.split_whitespace()).succeeds();
    let card = desktop.spawn("./card");
    let devices = || String::from_utf8(desktop.run("pw-cli list-objects Device")).unwrap();
    eventually("the card is there", || devices().contains("\"card\""));
    let id = devices().split([' ', ',']).find_map(|word| word.parse::<u32>().ok()).unwrap();
    let sink = format!(
        "{{ factory.name=support.null-audio-sink node.name=laptop media.class=Audio/Sink object.linger=true \
         audio.position=[FL FR] priority.session=9000 device.id={id} card.profile.device=0 }}"
    );
    desktop.command("pw-cli create-node adapter").arg(sink).succeeds();
    let _panel = desktop.open_panel(&[]);
    desktop.await_widget("For laptop: Speakers");
    desktop.await_widget("This device has too few channels");
    desktop.activate("button: Laptop");
    desktop.activate("button: Night");
    desktop.await_saved("[voicelevel]");
    desktop.await_saved("[listen-on \"card:speaker\"]\n[binauralenhance]");
    desktop.press("alt+2");
    desktop.await_widget("label: laptop: Speakers\nlabel: In use");
    // To the last port, and in its menu to the second profile.
    desktop.press("ctrl+l Tab Down Down space");
    desktop.await_widget("Cinema");
    desktop.press("Down Return");
    desktop.await_saved("[listen-on \"card:jack\"]\n[binauralenhance]");

    // The signal plugs the headphones in.
    desktop.command("sh -c").arg(format!("kill -USR1 {}", card.0.id())).succeeds();
    desktop.await_widget("label: laptop: Headphones\nlabel: In use");
    desktop.activate("page tab: Listen");
    desktop.await_widget("button: Headphones*");
    desktop.await_widget("button: Night*");
    assert_has(&String::from_utf8_lossy(&desktop.run("stereofield status")), "Preset   night headphones\n");
}

#[test]
fn a_second_start_hands_its_files_to_the_first_window() {
    let mut desktop = Desktop::without_pipewire(X);
    desktop.start_session_bus();
    let panel = desktop.open_panel(&[]);
    desktop.run("stereofield-panel");
    desktop.run("stereofield-panel -- -a:b#c.flac");
    desktop.activate("page tab: Files");
    assert_eq!(desktop.await_widget("Play -a:b#c.flac").matches("switch: Effects").count(), 1);
    desktop.window("windowfocus --sync");
    quit(&desktop, panel);
}

#[test]
fn every_page_fits_a_phone_and_a_screen_reader_finds_only_the_visible_one() {
    let desktop = Desktop::without_pipewire(X);
    let _panel = desktop.open_panel(&["a-song-with-a-name-that-is-far-wider-than-any-phone.flac"]);
    desktop.activate("button: Cinema");
    desktop.activate("button: Night");
    let has_one_set_of_tabs = || desktop.widgets().matches("page tab: Chain").count() == 1;
    eventually("a wide window has one set of tabs", has_one_set_of_tabs);
    // GTK uses the smallest size that the content allows, and grows the window for a page that needs more.
    desktop.window("windowsize 300 700");
    let pages =
        [("Listen", "Karaoke"), ("Devices", "Applications"), ("Chain", "Add Effect"), ("Files", "Add Files")];
    for (page, marker) in pages {
        desktop.activate(&format!("page tab: {page}"));
        eventually(&format!("only {page} is found"), || {
            let widgets = desktop.widgets();
            pages.iter().all(|(_, text)| widgets.contains(text) == (*text == marker))
        });
        eventually(&format!("{page} is 360 pixels wide"), || {
            String::from_utf8_lossy(&desktop.window("getwindowgeometry")).contains("360x")
        });
    }
    eventually("a narrow window has one set of tabs", has_one_set_of_tabs);
}

#[test]
fn a_translation_made_from_the_template_is_shown() {
    let mut desktop = Desktop::without_pipewire(X);
    let folder = desktop.directory.path().to_owned();
    let template = Command::new(format!("{FOLDER}/po/extract")).succeeds();
    for text in [
        "Lift",
        "Old Tapes",
        "Lines up channels that are out of step",
        "Rear level",
        "Stereo widener",
        "Above 0 widens, below 0 narrows",
        "{0}% left",
    ] {
        assert_has(&template, &format!("msgid \"{text}\"\n"));
    }
    fs::write(
        folder.join("de.po"),
        template.replace("\"Wider\"\nmsgstr \"\"", "\"Wider\"\nmsgstr \"Größer\""),
    )
    .unwrap();
    fs::create_dir_all(folder.join("de/LC_MESSAGES")).unwrap();
    desktop.run("msgfmt de.po -o de/LC_MESSAGES/stereofield.mo");
    // Nothing is translated in the C locale, and no other need be installed.
    std::os::unix::fs::symlink("/usr/lib/locale/C.utf8", folder.join("de_DE.UTF-8")).unwrap();
    for name in ["LOCPATH", "TEXTDOMAINDIR"] {
        desktop.set_variable(name, folder.to_str().unwrap());
    }
    desktop.set_variable("LC_ALL", "de_DE.UTF-8");
    let _panel = desktop.open_panel(&[]);
    desktop.await_widget("button: Größer");
}

#[test]
fn the_about_window_gives_the_licence_of_the_weights() {
    let desktop = Desktop::without_pipewire(X);
    let _panel = desktop.open_panel(&[]);
    desktop.press("F10");
    desktop.activate("button: About stereofield");
    desktop.await_widget("Licensed under CC BY-SA 4.0");
}

#[test]
fn without_a_display_it_says_so() {
    let mut panel = Command::new(env!("CARGO_BIN_EXE_stereofield-panel"));
    assert_has(&panel.env_clear().env("GDK_BACKEND", "x11").fails(), "cannot open a display");
}

#[test]
fn the_desktop_entry_and_the_appstream_metadata_are_valid() {
    assert_eq!(
        Command::new("desktop-file-validate")
            .arg(format!("{FOLDER}/data/stereofield-panel.desktop"))
            .succeeds(),
        ""
    );
    let metadata = format!("{FOLDER}/data/org.stereofield.Panel.metainfo.xml");
    Command::new("appstreamcli").args(["validate", "--no-net", &metadata]).succeeds();
}
