//! Works the real window with keys, clicks and a screen reader's interface, and checks the pixels and the sound.

mod desktop;
mod screen;

use std::fs;
use std::process::Command;

use desktop::Desktop;
use desktop::Display::{Wayland, X};
use screen::Colour;
use stereofield_testkit::*;

const BEFORE: Colour = [0x35, 0x84, 0xe4];
const AFTER: Colour = [0xff, 0x78, 0x00];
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
fn await_heard_at(desktop: &Desktop, pan: f64) {
    eventually(&format!("the tone is heard at {pan}"), || {
        let heard = desktop.record();
        peak(&heard) > 0.1 && (tone_pan(&heard, 1000.0) - pan).abs() < 0.01
    });
}

#[track_caller]
fn await_tone_at(desktop: &Desktop, pan: f64) {
    await_heard_at(desktop, pan);
    eventually(&format!("the picture peaks at {PAN} and {pan}"), || {
        let screen = desktop.screen();
        let peaks_at = |colour, pan: f64| screen.peak(colour).is_some_and(|peak| (peak - pan).abs() < 0.02);
        peaks_at(BEFORE, PAN) && peaks_at(AFTER, pan)
    });
}

/// Only the picture can tell a removed tone from a stalled stream.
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
fn the_keys_and_the_pointer_steer_the_system_wide_chain() {
    let desktop = Desktop::start(X);
    let _music = play_tone(&desktop, "music");
    let panel = desktop.open_panel(&[]);
    await_tone_at(&desktop, PAN);
    desktop.press("ctrl+e");
    await_tone_at(&desktop, WIDENED);

    desktop.drag(PAN, -0.5);
    await_tone_at(&desktop, -0.5);
    desktop.drag(PAN, PAN);
    desktop.activate("button: Remove");
    await_removal(&desktop);
    desktop.window("windowfocus --sync");
    desktop.press("ctrl+e");
    await_tone_at(&desktop, PAN);

    // A hidden window stops listening.
    let listens = || String::from_utf8_lossy(&desktop.run("pw-link -i")).contains("tap:");
    assert!(listens());
    let window = String::from_utf8(desktop.window("")).unwrap();
    desktop.run(&format!("xdotool windowunmap --sync {window}"));
    eventually("the panel stops listening", || !listens());
    desktop.run(&format!("xdotool windowmap --sync {window} windowfocus --sync {window}"));
    eventually("the panel listens again", listens);

    // The first card is the one for dialogue, and karaoke is next.
    desktop.run("stereofield enable dialogue");
    desktop.await_read("Clearer Dialogue*");
    desktop.press("ctrl+p Tab space");
    eventually("karaoke is saved", || !desktop.settings().contains("enhance"));
    desktop.await_read("Karaoke*");
    quit(&desktop, panel);
}

#[test]
fn on_wayland_a_screen_reader_can_wish_and_sees_what_the_command_does() {
    let desktop = Desktop::start(Wayland);
    let _music = play_tone(&desktop, "<b>R&B");
    let _panel = desktop.open_panel(&[]);
    desktop.await_read("Click a source");
    desktop.activate("button: Wider");
    await_heard_at(&desktop, WIDENED);
    desktop.set("slider: Width", "30");
    await_heard_at(&desktop, LESS_WIDENED);
    desktop.await_saved("rho = 0.3");

    desktop.run("stereofield set rho=0.6");
    desktop.await_read("label: 60%");
    desktop.run("stereofield toggle");
    desktop.await_read("Effects are off");
    desktop.activate("switch: Effects");
    await_heard_at(&desktop, WIDENED);

    desktop.activate("page tab: Devices");
    assert_has(&desktop.await_read("label: <b>R&B"), "Default: Wider");
    desktop.activate("switch: <b>R&B");
    await_heard_at(&desktop, PAN);
    desktop.await_saved("exclude");
}

#[test]
fn a_device_gets_a_chain_of_its_own() {
    let desktop = Desktop::start(X);
    desktop.run("stereofield enable wide");
    let _music = play_tone(&desktop, "music");
    let _panel = desktop.open_panel(&[]);
    desktop.press("alt+2");
    desktop.await_read("Default: Wider");
    await_heard_at(&desktop, WIDENED);
    // Past the picture to the device, and in its menu to "No Effects".
    desktop.press("ctrl+l Tab space");
    desktop.await_read("Old Tapes");
    desktop.press("Down Return");
    desktop.await_saved("[device \"speakers\"]");
    await_heard_at(&desktop, PAN);
}

#[test]
fn plays_a_file_through_the_chain_exports_it_and_saves_nothing() {
    let desktop = Desktop::start(X);
    desktop
        .run(&format!("gst-launch-1.0 audiotestsrc num-buffers=150 {TONE} ! wavenc ! filesink location=a"));
    let (folder, name) = (desktop.directory.path(), "100% \"a\" & <tone>");
    fs::rename(folder.join("a"), folder.join(format!("{name}.wav"))).unwrap();
    let panel = desktop.open_panel(&[&format!("{name}.wav"), "missing.wav"]);
    await_tone_at(&desktop, WIDENED);
    desktop.set("slider: Width", "30");
    await_tone_at(&desktop, LESS_WIDENED);

    desktop.press("alt+4");
    desktop.activate("button: Export");
    let widgets = desktop.await_read("Not exported: cannot read missing.wav");
    assert_has(&widgets, &format!("Exported as {name}-stereofield.wav"));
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
    desktop.await_read("Pause*");
    desktop.press("ctrl+w");
    desktop.await_read("Playing on speakers");
    quit(&desktop, panel);
    assert!(!desktop.settings_file().exists());
}

#[test]
fn a_stopped_export_leaves_no_file_and_the_window_stays() {
    let desktop = Desktop::start(X);
    let folder = desktop.directory.path().join("music");
    fs::create_dir(&folder).unwrap();
    // Sixty hours of silence that take no room: a header that gives no length, and a hole.
    let header = desktop.run("ffmpeg -v error -f lavfi -i anullsrc=r=8000:cl=mono -t 1 -f wav -");
    fs::write(folder.join("long.wav"), header).unwrap();
    fs::File::options().write(true).open(folder.join("long.wav")).unwrap().set_len(3_456_000_000).unwrap();
    let panel = desktop.open_panel(&["music/long.wav"]);
    desktop.press("alt+4");
    desktop.activate("button: Export");
    desktop.activate("button: Stop the export");
    assert!(!desktop.await_read("button: Export\n").contains("xported as"));
    assert_eq!(fs::read_dir(folder).unwrap().count(), 1);
    assert!(!desktop.widgets().contains("Not exported"));
    quit(&desktop, panel);
}

#[test]
fn without_pipewire_it_says_what_to_do_and_a_chain_can_still_be_built_and_saved() {
    let desktop = Desktop::without_pipewire(X);
    let panel = desktop.open_panel(&[]);
    desktop.await_read("Start PipeWire");
    desktop.activate("page tab: Chain");
    for effect in ["Stereo widener", "Source selector"] {
        desktop.activate("button: Add Effect");
        desktop.activate(&format!("button: {effect}"));
        desktop.await_read(&format!("Remove {effect}"));
    }
    desktop.await_saved("[panselect]\n\n[stereowiden]");
    desktop.activate("button: Move Source selector down");
    desktop.await_saved("[stereowiden]\n\n[panselect]");
    assert!(!desktop.await_read("Save as a Preset").contains("slider: Lift"));
    desktop.run("stereofield set panselect.mode=enhance");
    desktop.set("slider: Lift", "40");
    desktop.await_saved("beta = 9");
    desktop.activate("button: Reset Lift");
    eventually("the lift is reset", || !desktop.settings().contains("beta = 9"));
    desktop.activate("button: Remove Source selector");
    eventually("the selector is gone", || !desktop.settings().contains("panselect"));

    desktop.set("text: Name of the preset", "wide");
    desktop.activate("button: Save");
    desktop.await_read("is built in; choose another name");
    desktop.set("text: Name of the preset", "late night");
    desktop.activate("button: Save");
    desktop.await_read("button: late-night*");
    desktop.await_saved("[preset \"late-night\"]\n[stereowiden]");
    desktop.window("windowfocus --sync");
    quit(&desktop, panel);
}

#[test]
fn settings_that_cannot_be_read_are_not_overwritten() {
    let desktop = Desktop::without_pipewire(X);
    let (path, text) = (desktop.settings_file(), "version = 99\n");
    fs::create_dir(path.with_file_name("")).and_then(|()| fs::write(&path, text)).unwrap();
    let panel = desktop.open_panel(&[]);
    desktop.await_read("Your settings cannot be read");
    desktop.press("ctrl+l Right Right");
    quit(&desktop, panel);
    assert_eq!(fs::read_to_string(path).unwrap(), text);
}

#[test]
fn a_translation_made_from_the_template_is_shown() {
    let mut desktop = Desktop::without_pipewire(X);
    let (folder, template) =
        (desktop.directory.path().to_owned(), Command::new(format!("{FOLDER}/po/extract")).succeeds());
    for text in ["Lift", "Stereo widener", "Above 0 widens, below 0 narrows", "{0}% left"] {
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
    ["LOCPATH", "TEXTDOMAINDIR"].iter().for_each(|name| desktop.set_variable(name, folder.to_str().unwrap()));
    desktop.set_variable("LC_ALL", "de_DE.UTF-8");
    let _panel = desktop.open_panel(&[]);
    desktop.await_read("button: Größer");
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
