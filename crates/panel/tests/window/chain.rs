//! Tests the Chain page, and the user's own presets.

use std::fs;

use stereofield_testkit::*;

use crate::desktop::Desktop;
use crate::desktop::Display::X;
use crate::quit;

#[test]
fn without_pipewire_it_says_what_to_do_and_a_chain_can_still_be_built_and_saved() {
    let desktop = Desktop::without_pipewire(X);
    let panel = desktop.open_panel(&[]);
    desktop.await_widget("Start PipeWire");
    desktop.activate("page tab: Chain");
    for effect in ["Stereo widener", "Source selector"] {
        desktop.activate("button: Add Effect");
        desktop.activate(&format!("button: {effect}"));
        desktop.await_widget(&format!("Remove {effect}"));
    }
    desktop.await_saved("[panselect]\n\n[stereowiden]");
    desktop.activate("button: Move Source selector down");
    desktop.await_saved("[stereowiden]\n\n[panselect]");
    assert!(!desktop.await_widget("Save as a Preset").contains("slider: Boost"));
    desktop.run("stereofield set panselect.mode=enhance");
    desktop.set("slider: Boost", "40");
    desktop.await_saved("beta = 9");
    desktop.activate("button: Reset Boost");
    eventually("the boost is reset", || !desktop.settings().contains("beta = 9"));
    desktop.activate("button: Remove Source selector");
    eventually("the selector is gone", || !desktop.settings().contains("panselect"));

    desktop.set("text: Name of the preset", "wide");
    desktop.activate("button: Save");
    desktop.await_widget("is built in; choose another name");
    desktop.set("text: Name of the preset", "late night");
    desktop.activate("button: Save");
    desktop.await_widget("button: late-night*");
    desktop.await_saved("[preset \"late-night\"]\n[stereowiden]");
    desktop.activate("button: Delete late-night");
    eventually("the preset is gone", || !desktop.settings().contains("late-night"));
    desktop.activate("button: Undo");
    desktop.await_saved("[preset \"late-night\"]\n[stereowiden]");
    desktop.window("windowfocus --sync");
    quit(&desktop, panel);
}

#[test]
fn settings_that_cannot_be_read_are_not_overwritten() {
    let desktop = Desktop::start(X);
    let path = desktop.settings_file();
    let text = "version = 99\n";
    fs::create_dir(path.with_file_name("")).and_then(|()| fs::write(&path, text)).unwrap();
    let panel = desktop.open_panel(&[]);
    assert_has(&desktop.await_widget("Your settings cannot be read"), "line 1");
    desktop.press("ctrl+l Right Right ctrl+e");
    quit(&desktop, panel);
    assert_eq!(fs::read_to_string(path).unwrap(), text);
}

#[test]
fn values_are_typed_or_chosen_a_bad_one_changes_nothing_and_a_replaced_chain_comes_back() {
    let desktop = Desktop::without_pipewire(X);
    let _panel = desktop.open_panel(&[]);
    desktop.activate("button: Cinema");
    desktop.await_saved("[virtualsurround]");
    // Past the picture, Add Effect, the effect's bin and switch, and its first row.
    desktop.press("alt+3 ctrl+l Tab Tab Tab Tab Tab ctrl+a 4 5 percent Return");
    desktop.await_saved("room = 0.45");
    desktop.press("ctrl+a 4 5 0 Return");
    desktop.await_widget("Room cannot be “450”. Enter a value from 0% to 100%.");

    assert!(!desktop.widgets().contains("SOFA"));
    desktop.activate("button: Dismiss");
    eventually("the refusal has gone", || !desktop.widgets().contains("Dismiss"));
    // Backwards through the header and the end of the page, to More Settings.
    desktop.press(&format!("ctrl+l {} space", "shift+Tab ".repeat(10)));
    fs::write(desktop.directory.path().join("bad.sofa"), "no head").unwrap();
    desktop.activate("button: Choose Head (SOFA file)");
    desktop.choose("Head .SOFA file.", "bad.sofa");
    assert_has(&desktop.await_widget("bad.sofa"), "label: No file");
    desktop.activate("button: Choose Head (SOFA file)");
    desktop.choose("Head .SOFA file.", "/usr/share/libmysofa/MIT_KEMAR_normal_pinna.sofa");
    desktop.await_saved("KEMAR");

    desktop.activate("page tab: Listen");
    desktop.activate("button: Headphones");
    desktop.await_saved("[binauralenhance]");
    desktop.activate("button: Undo");
    desktop.await_saved("KEMAR");
    assert_has(&desktop.settings(), "room = 0.45");
}

#[test]
fn a_room_and_a_headphone_correction_are_chosen_on_the_first_page() {
    let desktop = Desktop::without_pipewire(X);
    let _panel = desktop.open_panel(&[]);
    desktop.activate("button: Cinema");
    for (title, path) in [("Measured room", &*ROOM_FILE), ("Headphone correction", &*EQUALISER_FILE)] {
        desktop.activate(&format!("button: Choose {title}"));
        desktop.choose(title, path);
        desktop.await_saved(path);
    }
    desktop.activate("button: Headphones");
    desktop.await_saved("[binauralenhance]");
    assert_has(&desktop.settings(), &EQUALISER_FILE);
    desktop.activate("button: Remove Headphone correction");
    eventually("the correction has gone", || !desktop.settings().contains("headphoneeq"));
}
