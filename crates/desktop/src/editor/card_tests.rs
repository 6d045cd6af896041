//! Tests that settings follow real sound cards, with the names that ALSA's cards have in PipeWire.

use super::*;
use crate::server::CardNames;

/// Makes a card's device. Each port is `NAME=DESCRIPTION`, and the first one is active.
fn device(bus_id: &str, card: &str, [profile, title]: [&str; 2], ports: &[&str]) -> Device {
    let port = |(index, text): (usize, &&str)| {
        let (name, description) = text.split_once('=').unwrap();
        Port { name: name.into(), description: description.into(), is_active: index == 0 }
    };
    let name = format!("alsa_card.{bus_id}");
    let key = if bus_id.starts_with("usb") { card.to_owned() } else { name.clone() };
    Device {
        name: format!("alsa_output.{bus_id}.{profile}"),
        description: format!("{card} {title}"),
        card: Some(CardNames {
            name,
            description: card.to_owned(),
            key,
            is_one_device: bus_id.starts_with("usb"),
        }),
        ports: ports.iter().enumerate().map(port).collect(),
        ..Device::default()
    }
}

const STEREO: [&str; 2] = ["analog-stereo", "Analog Stereo"];
const SURROUND: [&str; 2] = ["analog-surround-51", "Analog Surround 5.1"];

fn usb(bus_id: &str, profile: [&str; 2]) -> Device {
    Device { is_default: true, ..device(bus_id, "USB Sound", profile, &["analog-output=Analog Output"]) }
}

fn laptop() -> [Device; 2] {
    let ports = ["analog-output-speaker=Speakers", "analog-output-headphones=Headphones"];
    let hdmi = ["hdmi-stereo", "Digital Stereo (HDMI)"];
    [
        device("pci-1f.3", "Built-in Audio", STEREO, &ports),
        device("pci-01.1", "Radeon Audio", hdmi, &["hdmi-output-0=HDMI / DisplayPort"]),
    ]
}

fn chain(text: &str) -> Chain {
    Chain::parse_built_in(text).unwrap()
}

/// Returns the name of the preset that a device's port plays, or nothing.
fn played(settings: &SettingsFile, device: &Device, port: usize) -> String {
    let chain = Sections::of(device, device.ports.get(port), settings).played();
    settings.preset_names(&chain).unwrap_or_default().join(" ")
}

#[test]
fn a_setting_follows_its_card_to_another_profile_and_socket_but_not_to_another_port() {
    let devices = [usb("usb-1-1", STEREO)];
    let mut editor = Editor::new(SettingsFile::default(), &devices);
    editor.set_profile(None, &chain("surround")).unwrap();
    assert_eq!(played(&editor.settings, &usb("usb-1-2", SURROUND), 0), "surround");
    let digital =
        device("usb-1-1", "USB Sound", ["iec958-stereo", "Digital"], &["iec958-stereo-output=S/PDIF"]);
    assert_eq!(played(&editor.settings, &digital, 0), "");
}

#[test]
fn settings_that_are_stored_under_a_nodes_name_keep_applying_and_follow_the_profile() {
    let stored =
        "version = 3\n[listen-on \"alsa_output.usb-1.analog-stereo\"]\n[stereoupmix]\nmethod = voice\n";
    let [stereo, surround] = [STEREO, SURROUND].map(|profile| usb("usb-1", profile));
    let settings = SettingsFile::parse(stored).unwrap();
    assert_eq!([&stereo, &surround].map(|device| played(&settings, device, 0)), ["surround"; 2]);

    // Profiles that had different settings keep them, and an edit changes the one in use.
    let both = format!("{stored}[listen-on \"alsa_output.usb-1.analog-surround-51\"]\n");
    let devices = [stereo];
    let mut editor = Editor::new(SettingsFile::parse(both).unwrap(), &devices);
    assert_eq!([&devices[0], &surround].map(|device| played(&editor.settings, device, 0)), ["surround", ""]);
    editor.set_profile(None, &chain("headphones")).unwrap();
    assert_eq!(
        [&devices[0], &surround].map(|device| played(&editor.settings, device, 0)),
        ["headphones", ""]
    );
}

#[test]
fn a_cards_name_or_any_part_that_fits_one_output_names_it() {
    let devices = laptop();
    for (typed, expected) in [
        ("Built-in Audio:Headphones", ["", "wide", ""]),
        ("built-in:head", ["", "wide", ""]),
        ("Headphones", ["", "wide", ""]),
        ("Built-in Audio", ["wide", "wide", ""]),
        ("HDMI", ["", "", "wide"]),
    ] {
        let mut editor = Editor::new(SettingsFile::default(), &devices);
        editor.set_chain(Some(typed), &chain("wide")).unwrap();
        let outputs = [(0, 0), (0, 1), (1, 0)];
        assert_eq!(
            outputs.map(|(device, port)| played(&editor.settings, &devices[device], port)),
            expected,
            "{typed}"
        );
        editor.remove_chain(typed).unwrap();
        assert_eq!((editor.settings.sections().len(), editor.notes.len()), (1, 0), "{typed}");
    }
}

#[test]
fn a_name_that_fits_two_and_the_dummy_output_are_refused() {
    let devices = laptop();
    let mut editor = Editor::new(SettingsFile::default(), &devices);
    let error = editor.set_chain(Some("Audio"), &chain("wide")).unwrap_err().to_string();
    assert!(devices.iter().all(|device| error.contains(&device.description)), "{error}");
    for dummy in ["Dummy Output", "auto_null"] {
        assert!(editor.set_profile(Some(dummy), &chain("headphones")).is_err());
    }
    assert_eq!(editor.settings.sections().len(), 1);
}

#[test]
fn two_cards_of_one_model_can_have_different_settings() {
    let mut devices = ["usb-1-1", "usb-1-2"].map(|bus_id| usb(bus_id, STEREO));
    for card in devices.iter_mut().flat_map(|device| &mut device.card) {
        card.key = card.name.clone();
    }
    let shared = "version = 3\n[device \"USB Sound:analog-output\"]\n[voicelevel]\n";
    let mut editor = Editor::new(SettingsFile::parse(shared).unwrap(), &devices);
    editor.set_chain(Some("usb-1-2"), &chain("wide")).unwrap();
    assert_eq!(devices.each_ref().map(|device| played(&editor.settings, device, 0)), ["night", "wide"]);
}

#[test]
fn a_word_that_was_stored_for_an_absent_device_applies_once_it_is_plugged_in() {
    let mut editor = Editor::new(SettingsFile::default(), &[]);
    editor.set_chain(Some("HDMI"), &chain("night")).unwrap();
    assert_eq!(laptop().map(|device| played(&editor.settings, &device, 0)), ["", "night"]);
}

#[test]
fn a_word_that_has_come_to_fit_two_devices_is_named_and_can_be_removed() {
    let devices = laptop();
    let stored = SettingsFile::parse("version = 3\n[device \"Stereo\"]\n[voicelevel]\n").unwrap();
    let mut editor = Editor::new(stored, &devices);
    editor.remove_chain("HDMI").unwrap();
    assert!(editor.notes[0].contains("\"Stereo\""), "{:?}", editor.notes);
    editor.remove_chain("Stereo").unwrap();
    assert_eq!(editor.settings.sections().len(), 1);
}

#[test]
fn a_setting_for_all_ports_of_a_usb_card_follows_it_to_another_socket() {
    let card = |bus_id| device(bus_id, "USB Sound", STEREO, &["line=Line", "jack=Headphones"]);
    let devices = [card("usb-1-1")];
    let mut editor = Editor::new(SettingsFile::default(), &devices);
    editor.set_chain(Some("USB"), &chain("night")).unwrap();
    editor.set_chain(Some("USB:jack"), &chain("wide")).unwrap();
    assert_eq!([0, 1].map(|port| played(&editor.settings, &card("usb-1-2"), port)), ["night", "wide"]);
}
