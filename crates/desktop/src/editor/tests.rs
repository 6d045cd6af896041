use std::sync::LazyLock;

use super::*;
use crate::server::Port;

/// A card that is in use, with its loudspeakers and a jack, and a television.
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

/// With a general chain, and chains of devices.
fn stored(general: &str, own: &[(&str, &str)]) -> Editor<'static> {
    let mut settings = SettingsFile::new(&chain(general)).unwrap();
    for (key, text) in own {
        settings.set_chain(&Owner::Device((*key).into()), &chain(text)).unwrap();
    }
    Editor::new(settings, &*DEVICES)
}

/// On the loudspeakers, the jack and the television, once the file has been saved and read.
#[track_caller]
fn assert_plays(editor: &Editor, expected: [&str; 3]) {
    let settings = SettingsFile::parse(editor.settings.text()).unwrap();
    let played = |key| Sections::find(Some(key), &*DEVICES, &settings).unwrap().1.played().to_string();
    assert_eq!(["card:speaker", "card:jack", "tv"].map(played), expected.map(|text| chain(text).to_string()));
}

#[test]
fn the_wish_follows_the_listener_and_the_fitting_stays_with_the_port() {
    let mut editor = stored("", &[]);
    editor.set_profile(None, &chain("laptop")).unwrap();
    editor.set_profile(Some("Built-in:jack"), &chain("headphones")).unwrap();
    editor.set_effects(&chain("night")).unwrap();
    assert_plays(&editor, ["night laptop", "night headphones", "night"]);
    editor.give_chain(None, &chain("karaoke")).unwrap();
    assert_plays(&editor, ["karaoke laptop", "karaoke headphones", "karaoke"]);
    editor.give_chain(None, &chain("")).unwrap();
    assert_plays(&editor, ["laptop", "headphones", ""]);
    assert_eq!(editor.notes, [""; 0]);
}

#[test]
fn a_general_chain_keeps_its_fitting_for_the_devices_that_have_not_answered() {
    let mut editor = stored("karaoke headphones", &[]);
    editor.set_profile(None, &chain("")).unwrap();
    editor.set_effects(&chain("wide")).unwrap();
    assert_plays(&editor, ["wide", "wide headphones", "wide headphones"]);
}

#[test]
fn a_stored_fitting_sounds_as_it_did_until_the_wish_is_shared_and_keeps_its_comment() {
    let text = "version = 2\n[stereowiden]\n[device \"Built-in:jack\"]\n[virtualsurround] # films\n[device \"tv\"]\n";
    let mut editor = Editor::new(SettingsFile::parse(text).unwrap(), &*DEVICES);
    assert_plays(&editor, ["stereowiden", "virtualsurround", ""]);
    editor.set_effects(&chain("night")).unwrap();
    assert_plays(&editor, ["night", "virtualsurround", ""]);
    editor.share_wish().unwrap();
    assert_plays(&editor, ["night", "night virtualsurround", ""]);
    assert!(editor.settings.text().contains("[listen-on \"Built-in:jack\"]\n[virtualsurround] # films\n"));
    assert!(editor.settings.text().starts_with("version = 3\n"));
}

#[test]
fn a_new_wish_changes_no_fitting_and_no_other_wish() {
    let mut editor = stored("wide", &[("card", "laptop"), ("card:jack", "karaoke"), ("tv", "cinema")]);
    editor.set_profile(Some("tv"), &chain("surround")).unwrap();
    editor.set_effects(&chain("night")).unwrap();
    editor.share_wish().unwrap();
    assert_plays(&editor, ["night laptop", "karaoke", "night surround"]);
}

#[test]
fn a_device_with_a_wish_of_its_own_changes_that_and_can_give_it_up() {
    let mut editor = stored("wide", &[("card:speaker", "karaoke laptop")]);
    editor.set_effects(&chain("night")).unwrap();
    editor.set_device_effects("tv", Some(&chain("dialogue"))).unwrap();
    assert_plays(&editor, ["night laptop", "wide", "dialogue"]);
    editor.set_device_effects("card:speaker", None).unwrap();
    assert_plays(&editor, ["wide laptop", "wide", "dialogue"]);
}

#[test]
fn a_device_s_own_wish_for_nothing_stays_its_own() {
    let mut editor = stored("wide headphones", &[("card:speaker", "karaoke laptop")]);
    editor.set_device_effects("tv", Some(&chain(""))).unwrap();
    editor.set_effects(&chain("")).unwrap();
    editor.set_effects(&chain("night")).unwrap();
    assert_plays(&editor, ["night laptop", "wide headphones", "headphones"]);
    editor.set_device_effects("card:speaker", None).unwrap();
    editor.share_wish().unwrap();
    assert_plays(&editor, ["wide laptop", "wide headphones", "headphones"]);
}

#[test]
fn an_answer_outlasts_a_chain_that_agrees_with_it_but_not_an_answer_for_its_whole_device() {
    let mut editor = stored("", &[]);
    editor.set_profile(None, &chain("cinema")).unwrap();
    editor.give_chain(None, &chain("dialogue cinema")).unwrap();
    editor.give_chain(None, &chain("night")).unwrap();
    assert_plays(&editor, ["night cinema", "night", "night"]);
    editor.set_profile(Some("card"), &chain("laptop")).unwrap();
    assert_plays(&editor, ["night laptop", "night laptop", "night"]);
}

#[test]
fn a_command_that_names_a_fitting_or_no_effects_is_heard() {
    let answered = || {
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
        let mut editor = answered();
        editor.give_chain(device, &chain(text)).unwrap();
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
fn a_device_that_is_away_is_remembered() {
    let mut editor = stored("night", &[]);
    assert!(editor.sections(Some("buds")).is_err());
    editor.set_profile(Some("buds"), &chain("headphones")).unwrap();
    assert_eq!(editor.sections(Some("BUDS")).unwrap().played(), chain("night headphones"));
    assert!(editor.notes[0].contains("remembered"));
}

/// A lookup or an edit that read the whole file once for each section would not end in hours.
#[test]
fn thousands_of_devices_are_found_and_changed_together() {
    const COUNT: usize = 8000;
    let sections =
        (0..COUNT).map(|n| format!("[device \"d{n}\"]\n[stereoupmix]\n[listen-on \"gone:p{n}\"]\n"));
    let text = format!("version = 3\n[stereowiden]\n{}", String::from_iter(sections));
    let mut editor = Editor::new(SettingsFile::parse(text).unwrap(), &*DEVICES);
    editor.share_wish().unwrap();
    editor.set_profile(Some("gone"), &chain("headphones")).unwrap();
    assert_eq!(editor.settings.chains().len(), COUNT + 2);
    let expected = chain("stereowiden stereoupmix");
    assert!((0..COUNT).all(|n| editor.sections(Some(&format!("D{n}"))).unwrap().played() == expected));
}
