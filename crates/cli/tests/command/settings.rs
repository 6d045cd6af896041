//! Chains as they are typed, and as they are saved.

use proptest::prelude::*;
use stereofield_chain::settings_file::SettingsFile;
use stereofield_chain::{Chain, presets};
use stereofield_dsp::effects;
use stereofield_testkit::*;

fn chain(text: &str) -> Chain {
    Chain::parse(text.split_whitespace()).unwrap()
}

#[test]
fn settings_go_to_the_effect_before_them_or_to_the_one_they_name() {
    let parsed = chain("Wide panselect MODE=Isolate stereowiden.rho=0.25 low_freq=0");
    assert_eq!(parsed.to_string(), "stereowiden limiter=true rho=0.25 panselect low-freq=0 mode=isolate");
    assert_eq!(Chain::parse([parsed.to_string()]).unwrap(), parsed);
}

#[test]
fn every_preset_and_effect_is_saved_and_read_back() {
    for name in presets::all().map(|preset| preset.name).chain(effects::ALL.iter().map(|info| info.name)) {
        let text = SettingsFile::new(&chain(name)).unwrap().text();
        assert_eq!(*SettingsFile::parse(&text).unwrap().chain(), chain(name));
    }
}

#[test]
fn a_hand_edited_file_is_read_and_keeps_its_comments_through_a_change() {
    let text = "\u{feff}# mine\r\nVersion=1\r\n[ StereoWiden ]\r\nRHO = 0.2  # gentle\r\n\r\n[panselect]\r\nMode = \"Isolate\"";
    let mut file = SettingsFile::parse(text).unwrap();
    assert_eq!(*file.chain(), chain("stereowiden rho=0.2 panselect mode=isolate"));
    file.assign(&["stereowiden.rho=0.3".into(), "stereowiden.limiter=on".into()]).unwrap();
    assert_eq!(
        file.text(),
        "# mine\nVersion=1\n[ StereoWiden ]\nrho = 0.3  # gentle\nlimiter = true\n\n[panselect]\nMode = \"Isolate\"\n"
    );
}

#[test]
fn one_bad_assignment_changes_nothing() {
    let mut file = SettingsFile::new(&chain("wide karaoke")).unwrap();
    let before = file.text();
    for bad in ["stereowiden.rho=2", "pan=0.5", "panselect.pan"] {
        assert!(file.assign(&["stereowiden.rho=0.1".into(), bad.into()]).is_err(), "{bad}");
        assert_eq!((file.text(), file.chain()), (before.clone(), &chain("wide karaoke")));
    }
}

#[test]
fn a_mistake_is_reported_with_its_line() {
    for (text, message) in [
        ("version = 1\n\n[stereowiden]\nrho = 7", "line 4: rho cannot be \"7\": it takes -1 to 1"),
        ("version = 1\n[stereowide]", "line 2: there is no effect \"stereowide\"; did you mean"),
        ("version = 1\nrho = 1", "line 2: \"rho=1\" needs an effect before it"),
        ("version = 1\n[stereowiden]\nrho", "line 3: \"rho\" is neither"),
        ("# new\nversion = 2", "line 2: this stereofield reads format version 1, not 2"),
        ("[stereowiden]", "line 1: the file must open with"),
        ("", "no [effect] section"),
    ] {
        assert_has(&format!("{:#}", SettingsFile::parse(text).unwrap_err()), message);
    }
}

#[test]
fn any_text_is_refused_or_survives_saving() {
    let openings = vec!["", "version=1\n[binauralenhance]\nsofa=", "azimuthresample\tpoints=", "wide\n"];
    let pieces = Vec::from_iter(
        "wide|panselect|rho|.|=|\t|\n|\r| |#|\"|\\|,|-|0|1|e|[|]|é|\u{feff}|\u{85}".split('|'),
    );
    let text = (prop::sample::select(openings), prop::collection::vec(prop::sample::select(pieces), 0..8));
    check_property(5000, text, |(opening, rest)| {
        crate::parsers::check(&(opening.to_owned() + &rest.concat() + "\n"))
    });
}

/// Users have files like this one. It must open for good, so never edit it: add another for a new version.
#[test]
fn a_version_1_file_opens_whole() {
    let text = include_str!("settings-version-1.conf");
    let file = SettingsFile::parse(text).unwrap();
    for (section, stage) in text.split('[').skip(1).zip(file.chain().stages()) {
        assert!(section.starts_with(stage.info().name));
        for (name, value) in section.lines().filter_map(|line| line.split_once(" = ")) {
            let (id, _) = stage.info().rows().find(|(_, param)| param.name == name).unwrap();
            assert_eq!(stage.format(id), value.trim_matches('"'), "{name}");
        }
    }
    assert_eq!(file.chain().stages().len(), 7);
}
