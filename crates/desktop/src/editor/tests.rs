//! Tests which chain each device plays after an edit.

use std::sync::LazyLock;

use super::*;
use crate::server::Port;

/// The default device, which is a card with loudspeakers and a jack, and a television.
static DEVICES: LazyLock<[Device; 2]> = LazyLock::new(|| {
    let port = |name: &str, is_active| Port { name: name.into(), description: name.into(), is_active };
    let ports = vec![port("speaker", true), port("jack", false)];
    [
        Device {
            name: "card".into(),
            description: "Built-in".into(),
            is_default: true,
            ports,
            ..Device::default()
        },
        Device { name: "tv".into(), ..Device::default() },
    ]
});

fn chain(text: &str) -> Chain {
    if text.is_empty() { Chain::default() } else { Chain::parse_built_in(text).unwrap() }
}

/// Opens a file of version 2, with a general chain and each device's whole chain in its `[device]` section.
fn stored(general: &str, devices: &[(&str, &str)]) -> Editor<'static> {
    let lines = |text| {
        let line = |word: &str| if word.contains('=') { format!("{word}\n") } else { format!("[{word}]\n") };
        String::from_iter(chain(text).to_string().split_whitespace().map(line))
    };
    let mut text = format!("version = 2\n{}", lines(general));
    for (key, chain) in devices {
        text += &format!("[device {key:?}]\n{}", lines(chain));
    }
    Editor::new(SettingsFile::parse(text).unwrap(), &*DEVICES)
}

/// Checks the chains of the loudspeakers, the jack and the television, after the file has been saved and read.
#[track_caller]
fn assert_plays(editor: &Editor, expected: [&str; 3]) {
    let settings = SettingsFile::parse(editor.settings.text()).unwrap();
    let played = |key| Sections::find(Some(key), &*DEVICES, &settings).unwrap().1.played().to_string();
    assert_eq!(["card:speaker", "card:jack", "tv"].map(played), expected.map(|text| chain(text).to_string()));
}

#[test]
fn effects_apply_to_every_device_and_a_profile_stays_with_its_port() {
    let mut editor = stored("", &[]);
    editor.set_profile(None, &chain("laptop")).unwrap();
    editor.set_profile(Some("Built-in:jack"), &chain("headphones")).unwrap();
    editor.set_effects(&chain("night")).unwrap();
    assert_plays(&editor, ["night laptop", "night headphones", "night"]);
    editor.set_chain(None, &chain("karaoke")).unwrap();
    assert_plays(&editor, ["karaoke laptop", "karaoke headphones", "karaoke"]);
    editor.set_chain(None, &chain("")).unwrap();
    assert_plays(&editor, ["laptop", "headphones", ""]);
    assert_eq!(editor.notes, [""; 0]);
}

#[test]
fn the_general_chain_s_profile_is_the_default() {
    let mut editor = stored("karaoke headphones", &[]);
    editor.set_profile(None, &chain("")).unwrap();
    editor.set_effects(&chain("wide")).unwrap();
    assert_plays(&editor, ["wide", "wide headphones", "wide headphones"]);
}

#[test]
fn a_migrated_profile_sounds_as_it_did_and_stays_when_the_device_returns_to_the_general_effects() {
    let text = "version = 2\n[stereowiden]\n[device \"Built-in:jack\"]\n[virtualsurround] # films\n[device \"tv\"]\n";
    let mut editor = Editor::new(SettingsFile::parse(text).unwrap(), &*DEVICES);
    assert_plays(&editor, ["stereowiden", "virtualsurround", ""]);
    editor.set_effects(&chain("night")).unwrap();
    assert_plays(&editor, ["night", "virtualsurround", ""]);
    editor.set_device_effects("card:jack", None).unwrap();
    assert_plays(&editor, ["night", "night virtualsurround", ""]);
    assert!(editor.settings.text().contains("[listen-on \"Built-in:jack\"]\n[virtualsurround] # films\n"));
    assert!(editor.settings.text().starts_with("version = 3\n"));
}

#[test]
fn new_effects_change_no_profile_and_no_other_device_s_own_effects() {
    let mut editor = stored("wide", &[("card", "laptop"), ("card:jack", "karaoke"), ("tv", "cinema")]);
    assert_plays(&editor, ["laptop", "karaoke", "cinema"]);
    editor.set_profile(Some("tv"), &chain("surround")).unwrap();
    for device in ["card", "tv"] {
        editor.set_device_effects(device, None).unwrap();
    }
    editor.set_effects(&chain("night")).unwrap();
    assert_plays(&editor, ["night laptop", "karaoke", "night surround"]);
}

#[test]
fn a_device_with_its_own_effects_changes_those_and_can_give_them_up() {
    let mut editor = stored("wide", &[("card:speaker", "karaoke laptop")]);
    editor.set_effects(&chain("night")).unwrap();
    editor.set_device_effects("tv", Some(&chain("dialogue"))).unwrap();
    assert_plays(&editor, ["night laptop", "wide", "dialogue"]);
    editor.set_device_effects("card:speaker", None).unwrap();
    assert_plays(&editor, ["wide laptop", "wide", "dialogue"]);
}

#[test]
fn a_device_that_is_set_to_no_effects_keeps_its_own_section_and_its_profile() {
    let mut editor = stored("wide headphones", &[("card:speaker", "karaoke laptop")]);
    editor.set_device_effects("tv", Some(&chain(""))).unwrap();
    editor.set_effects(&chain("")).unwrap();
    editor.set_effects(&chain("night")).unwrap();
    assert_plays(&editor, ["night laptop", "wide headphones", "headphones"]);
    editor.set_device_effects("card:speaker", None).unwrap();
    assert_plays(&editor, ["wide laptop", "wide headphones", "headphones"]);
}

#[test]
fn a_port_s_profile_outlasts_a_chain_that_agrees_with_it_but_not_a_profile_for_its_device() {
    let mut editor = stored("", &[]);
    editor.set_profile(None, &chain("cinema")).unwrap();
    editor.set_chain(None, &chain("dialogue cinema")).unwrap();
    editor.set_chain(None, &chain("night")).unwrap();
    assert_plays(&editor, ["night cinema", "night", "night"]);
    editor.set_profile(Some("card"), &chain("laptop")).unwrap();
    assert_plays(&editor, ["night laptop", "night laptop", "night"]);
}

#[test]
fn a_chain_that_ends_in_a_profile_or_is_empty_overrides_the_stored_profile() {
    let with_profiles = || {
        let mut editor = stored("wide", &[]);
        editor.set_profile(Some("card"), &chain("laptop")).unwrap();
        editor.set_profile(Some("card:jack"), &chain("headphones")).unwrap();
        editor
    };
    for (device, text, expected) in [
        (None, "cinema", ["cinema", "headphones", "cinema"]),
        (Some("card:jack"), "night cinema", ["wide laptop", "night cinema", "wide"]),
        (Some("card:jack"), "night", ["wide laptop", "night headphones", "wide"]),
        (Some("Built-in"), "", ["", "", "wide"]),
    ] {
        let mut editor = with_profiles();
        editor.set_chain(device, &chain(text)).unwrap();
        assert_plays(&editor, expected);
    }
}

#[test]
fn a_value_goes_to_the_section_that_holds_its_effect() {
    let mut editor = stored("wide laptop", &[]);
    editor.set_profile(None, &chain("headphones")).unwrap();
    let words = ["stereowiden.rho=0.1", "binauralenhance.center-width=0.5"].map(String::from);
    editor.assign(None, &words).unwrap();
    assert_plays(
        &editor,
        ["wide rho=0.1 headphones center-width=0.5", "wide rho=0.1 laptop", "wide rho=0.1 laptop"],
    );
    assert!(editor.assign(None, &["center-width=0.1".into()]).is_err());
}

#[test]
fn a_value_for_a_named_device_copies_only_the_part_that_it_changes() {
    let mut editor = stored("wide laptop", &[]);
    editor.assign(Some("tv"), &["stereowiden.rho=0.1".into()]).unwrap();
    editor.assign(Some("card:jack"), &["binauralenhance.center-width=0.5".into()]).unwrap();
    editor.set_effects(&chain("night")).unwrap();
    assert_plays(&editor, ["night laptop", "night laptop center-width=0.5", "wide rho=0.1 laptop"]);
}

#[test]
fn one_bad_assignment_changes_nothing() {
    let mut editor = stored("wide karaoke", &[]);
    let before = editor.settings.text();
    for bad in ["stereowiden.rho=2", "pan=0.5", "panselect.pan"] {
        assert!(editor.assign(None, &["stereowiden.rho=0.1".into(), bad.into()]).is_err(), "{bad}");
        assert_eq!(editor.settings.text(), before);
        assert_eq!(*editor.settings.chain(), chain("wide karaoke"));
    }
}

#[test]
fn a_device_s_chain_stores_its_profile_as_listen_on_does() {
    let mut editor = stored("wide", &[]);
    editor.set_chain(Some("tv"), &chain("night surround")).unwrap();
    assert_plays(&editor, ["wide", "wide", "night surround"]);
    assert_eq!(editor.settings.chain_of(&Owner::ListenOn("tv".into())), Some(&chain("surround")));
    editor.remove_chain("tv").unwrap();
    assert_plays(&editor, ["wide", "wide", "wide surround"]);
    assert!(editor.notes[0].contains("keeps its output profile"));
}

#[test]
fn every_version_2_file_plays_the_port_s_chain_or_else_the_device_s_or_else_the_general_one() {
    let choices = [None, Some(""), Some("night"), Some("laptop"), Some("karaoke cinema")];
    for general in ["wide", "wide headphones"] {
        for (card, jack) in choices.into_iter().flat_map(|card| choices.map(|jack| (card, jack))) {
            let sections = [("card", card), ("Built-in:jack", jack)];
            let sections = Vec::from_iter(sections.into_iter().filter_map(|(key, text)| Some((key, text?))));
            let expected = [card.unwrap_or(general), jack.or(card).unwrap_or(general), general];
            assert_plays(&stored(general, &sections), expected);
        }
    }
}

#[test]
fn a_listen_on_section_overrides_an_older_profile_under_any_name_of_the_device() {
    for key in ["card", "Built-in", "Built-in:jack"] {
        let text = format!(
            "version = 3\n[listen-on {key:?}]\n[stereoupmix]\n[device \"card:jack\"]\n[voicelevel]\n[virtualsurround]\n"
        );
        let editor = Editor::new(SettingsFile::parse(text).unwrap(), &*DEVICES);
        assert_eq!(editor.sections(Some("card:jack")).unwrap().played(), chain("voicelevel stereoupmix"));
    }
}

#[test]
fn in_a_file_with_both_forms_a_device_and_its_port_keep_their_profiles_when_its_effects_change() {
    let text = "version = 3\n[listen-on \"tv\"]\n[device \"card\"]\n[stereoupmix]\n[device \"card:jack\"]\n[voicelevel]\n";
    let mut editor = Editor::new(SettingsFile::parse(text).unwrap(), &*DEVICES);
    assert_plays(&editor, ["stereoupmix", "night", ""]);
    editor.set_device_effects("card", None).unwrap();
    editor.set_effects(&chain("wide")).unwrap();
    assert_plays(&editor, ["wide stereoupmix", "night", "wide"]);
}

#[test]
fn long_effects_and_another_device_s_older_profile_need_not_fit_in_one_chain() {
    let masks = "azimuthmask ".repeat(16);
    assert_plays(&stored(&masks, &[("tv", "cinema")]), [&masks, &masks, "cinema"]);
}

/// These are the two requests that the window's cards send.
#[test]
fn effects_that_are_chosen_after_a_profile_are_heard_with_new_and_with_older_settings() {
    let older = ["", "[device \"card\"]\n[stereoupmix]\n", "[device \"Built-in:speaker\"]\n[stereoupmix]\n"];
    for (device, listen_on) in older.into_iter().flat_map(|it| [(it, ""), (it, "[listen-on \"tv\"]\n")]) {
        let settings = SettingsFile::parse(format!("version = 3\n{device}{listen_on}")).unwrap();
        let mut editor = Editor::new(settings, &*DEVICES);
        let kept = editor.sections(None).unwrap().profile();
        editor.set_effects(&chain("wide")).unwrap();
        assert_eq!(editor.sections(None).unwrap().played(), chain("wide").then(&kept));
        editor.set_profile(None, &chain("headphones")).unwrap();
        editor.set_effects(&chain("night")).unwrap();
        assert_eq!(editor.sections(None).unwrap().played(), chain("night headphones"));
    }
}

#[test]
fn an_unplugged_device_is_remembered() {
    let mut editor = stored("night", &[]);
    assert!(editor.sections(Some("buds")).is_err());
    editor.set_profile(Some("buds"), &chain("headphones")).unwrap();
    assert_eq!(editor.sections(Some("BUDS")).unwrap().played(), chain("night headphones"));
    assert!(editor.notes[0].contains("remembered"));
}

/// A lookup or an edit that read the whole file once for each section would take hours.
#[test]
fn thousands_of_devices_are_found_and_changed_together() {
    const COUNT: usize = 8000;
    let sections =
        (0..COUNT).map(|n| format!("[device \"d{n}\"]\n[stereoupmix]\n[listen-on \"gone:p{n}\"]\n"));
    let text = format!("version = 3\n[stereowiden]\n{}", String::from_iter(sections));
    let mut editor = Editor::new(SettingsFile::parse(text).unwrap(), &*DEVICES);
    editor.set_profile(Some("gone"), &chain("headphones")).unwrap();
    assert_eq!(editor.settings.sections().len(), COUNT + 2);
    let expected = chain("stereoupmix");
    assert!((0..COUNT).all(|n| editor.sections(Some(&format!("D{n}"))).unwrap().played() == expected));
}
