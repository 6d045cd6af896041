//! Tests the parser of chains, and reading, editing and migrating the settings file.

use proptest::prelude::*;
use stereofield_chain::{Chain, presets};
use stereofield_dsp::effects;
use stereofield_settings::{Owner, SettingsFile};
use stereofield_testkit::*;

fn chain(text: &str) -> Chain {
    Chain::parse(text.split_whitespace(), &[]).unwrap()
}

fn sections(file: &SettingsFile) -> Vec<(Owner, Chain)> {
    file.sections().iter().map(|section| (section.owner.clone(), section.chain.clone())).collect()
}

#[test]
fn settings_go_to_the_effect_before_them_or_to_the_one_they_name() {
    let parsed = chain("Wide panselect MODE=Isolate stereowiden.rho=0.25 low_freq=0");
    assert_eq!(parsed.to_string(), "stereowiden rho=0.25 panselect low-freq=0 mode=isolate");
    assert_eq!(Chain::parse([parsed.to_string()], &[]).unwrap(), parsed);
}

#[test]
fn every_preset_and_effect_is_saved_and_read_back() {
    for name in presets::ALL.iter().map(|preset| preset.name).chain(effects::ALL.iter().map(|info| info.name))
    {
        let text = SettingsFile::new(&chain(name)).unwrap().text();
        assert_eq!(*SettingsFile::parse(&text).unwrap().chain(), chain(name));
    }
}

#[test]
fn a_hand_edited_file_is_read_and_keeps_its_comments_through_a_change() {
    let text = "\u{feff}# mine\r\nVersion=1\r\n[ StereoWiden ]\r\nRHO = 0.2  # gentle\r\n\r\n[panselect]\r\nMode = \"Isolate\"";
    let mut file = SettingsFile::parse(text).unwrap();
    assert_eq!(*file.chain(), chain("stereowiden rho=0.2 panselect mode=isolate"));
    file.update_chain(&Owner::General, &chain("stereowiden rho=0.3 limiter=off panselect mode=isolate"))
        .unwrap();
    assert_eq!(
        file.text(),
        "# mine\nversion = 3\n[ StereoWiden ]\nrho = 0.3  # gentle\nlimiter = false\n\n[panselect]\nMode = \"Isolate\"\n"
    );
}

#[test]
fn a_mistake_is_reported_with_its_line() {
    for (text, message) in [
        ("version = 1\n\n[stereowiden]\nrho = 7", "line 4: rho cannot be \"7\": it takes -1 to 1"),
        ("version = 1\n[stereowide]", "line 2: there is no effect \"stereowide\"; did you mean"),
        ("version = 1\nrho = 1", "line 2: \"rho=1\" needs an effect before it"),
        ("version = 1\n[stereowiden]\nrho", "line 3: \"rho\" is neither"),
        ("# new\nversion = 4", "line 2: this stereofield reads format versions up to 3, not 4"),
        (
            "version = 3\n[listen-on \"a\"]\n[panselect]",
            "line 3: [panselect] is not part of an output profile",
        ),
        ("[stereowiden]", "line 1: the file must open with"),
        ("", "no [effect] section"),
    ] {
        assert_has(&format!("{:#}", SettingsFile::parse(text).unwrap_err()), message);
    }
}

#[test]
fn effects_and_an_output_profile_hold_16_effects_together() {
    let masks = |count| chain(&"azimuthmask ".repeat(count));
    let mut file = SettingsFile::new(&masks(15).then(&chain("laptop"))).unwrap();
    let jack = Owner::ListenOn("jack".into());
    file.set_chain(&jack, &chain("cinema")).unwrap();
    for (owner, longer) in [(jack, chain("surround cinema")), (Owner::Device("tv".into()), masks(16))] {
        assert_has(&file.clone().set_chain(&owner, &longer).unwrap_err().to_string(), "at most 16 effects");
    }
}

#[test]
fn any_text_is_refused_or_survives_saving() {
    let openings = vec!["", "version=1\n[binauralenhance]\nsofa=", "azimuthresample\tpoints=", "wide\n"];
    let pieces = Vec::from_iter(
        "wide|panselect|rho|.|=|\t|\n|\r| |#|\"|\\|,|-|0|1|e|[|]|é|\u{feff}|\u{85}".split('|'),
    );
    let text = (prop::sample::select(openings), prop::collection::vec(prop::sample::select(pieces), 0..8));
    check_property(5000, text, |(opening, pieces)| {
        crate::parsers::check(&(opening.to_owned() + &pieces.concat() + "\n"))
    });
}

/// Users have files like these fixtures, which must always open. Never edit one: add another for a new version.
#[test]
fn a_version_1_file_opens_whole() {
    let text = include_str!("settings-version-1.conf");
    let file = SettingsFile::parse(text).unwrap();
    for (section, effect) in text.split('[').skip(1).zip(file.chain().effects()) {
        assert!(section.starts_with(effect.info().name));
        for (name, value) in section.lines().filter_map(|line| line.split_once(" = ")) {
            let (id, _) = effect.info().rows().find(|(_, param)| param.name == name).unwrap();
            assert_eq!(effect.format(id), value.trim_matches('"'), "{name}");
        }
    }
    assert_eq!(file.chain().len(), 7);
}

#[test]
fn a_version_1_file_gets_the_current_version_line_and_nothing_else_changes() {
    let text = include_str!("settings-version-1.conf");
    let mut file = SettingsFile::parse(text).unwrap();
    let general = file.chain().clone();
    let text = text.replace("version = 1", "version = 3");
    assert_eq!(file.text(), text);
    file.set_chain(&Owner::Device("phones".into()), &chain("wide")).unwrap();
    file.set_rule("mpv", false).unwrap();
    let added = "\n[device \"phones\"]\n[stereowiden]\nrho = 0.6\n\n[applications]\nexclude = mpv\n";
    assert_eq!(file.text(), text + added);
    assert_eq!(*file.chain(), general);
}

#[test]
fn a_version_2_file_opens_whole_and_a_new_general_chain_keeps_the_rest() {
    let text = include_str!("settings-version-2.conf");
    let mut file = SettingsFile::parse(text).unwrap();
    let expected = [
        (Owner::General, chain("stereowiden rho=0.4")),
        (Owner::Device("card:jack".into()), chain("panselect method=voice stereowiden")),
        (Owner::Device("HDMI \"TV\"".into()), Chain::default()),
        (Owner::Preset("mine".into()), chain("mono2stereo seed=3")),
    ];
    assert_eq!(sections(&file), expected);
    assert_eq!(
        Vec::from_iter(file.rules().iter().map(|rule| (&*rule.program, rule.is_included))),
        [("Web Browser", false), ("zoom", true)]
    );
    file.set_chain(&Owner::General, &chain("azimuthmask")).unwrap();
    assert_eq!(
        file.text(),
        text.replace("version = 2", "version = 3").replace("[stereowiden]\nrho = 0.4\n", "[azimuthmask]\n")
    );
    file.remove_chain(&Owner::Device("CARD:jack".into())).unwrap();
    assert_eq!(sections(&file)[1..], expected[2..]);
}

#[test]
fn a_version_3_file_opens_whole() {
    let expected = [
        (Owner::General, chain("voicelevel")),
        (Owner::ListenOn("card:jack".into()), chain("virtualsurround room=0.4")),
        (Owner::ListenOn("card:speaker".into()), Chain::default()),
        (Owner::Device("card:jack".into()), chain("stereowiden")),
    ];
    assert_eq!(sections(&SettingsFile::parse(include_str!("settings-version-3.conf")).unwrap()), expected);
}

#[test]
fn a_profile_in_a_device_section_moves_to_listen_on_with_its_comments() {
    let effects = "[device \"card\"]\n[stereowiden]\n";
    let profile = "# Films\n[virtualsurround]\nroom = 0.4 # small\n";
    let jack = "\n# The jack\n[device \"card:jack\"]\n";
    let file =
        SettingsFile::parse(format!("version = 2\n{effects}{profile}stereowiden.rho = 0.1\n{jack}")).unwrap();
    let migrated = format!(
        "version = 3\n{effects}rho = 0.1\n[listen-on \"card\"]\n{profile}{jack}[listen-on \"card:jack\"]\n"
    );
    assert_eq!(file.text(), migrated);
    assert_eq!(SettingsFile::parse(&migrated).unwrap().text(), migrated);
}

#[test]
fn a_file_with_profiles_in_both_forms_is_not_migrated() {
    let text = "version = 3\n[listen-on \"Card\"]\n[device \"card:jack\"]\n[voicelevel]\n[stereoupmix]\n";
    assert_eq!(SettingsFile::parse(text).unwrap().text(), text);
}

#[test]
fn a_new_value_for_the_second_of_two_like_effects_changes_one_line() {
    let text = "version = 3\n[panselect] # first\n[panselect]\npan = 0.1 # second\n";
    let mut file = SettingsFile::parse(text).unwrap();
    file.update_chain(&Owner::General, &chain("panselect panselect pan=0.5")).unwrap();
    assert_eq!(file.text(), text.replace("0.1", "0.5"));
}

#[test]
fn effects_keep_their_comments_when_others_come_go_or_move() {
    let first = "[panselect] # left\npan = -0.5 # the guitar\n";
    let second = "# Not too much.\n[panselect]\npanselect:2.pan = 0.5\n";
    let mut file =
        SettingsFile::parse(format!("version = 2\n{first}[azimuthmask] # gone\n{second}")).unwrap();
    let reordered = chain("panselect pan=0.5 stereowiden panselect pan=-0.5");
    file.update_chain(&Owner::General, &reordered).unwrap();
    let second = second.replace("panselect:2.", "");
    assert_eq!(file.text(), format!("version = 3\n{second}\n[stereowiden]\n{first}"));
    assert_eq!(*file.chain(), reordered);
}

const NON_ASCII_FILE: &str = "# Müller\nversion = 3\n[stereowiden]\nrho = 0.4\n[device \"Büro\"]\n";

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn other_and_mixed_encodings_are_refused_with_the_line_and_the_remedy() {
    let latin_comment = [NON_ASCII_FILE.as_bytes(), b"# M\xfcller\n"].concat();
    for (bytes, line) in [(latin_comment, 6), (utf16(NON_ASCII_FILE, u16::to_le_bytes), 2)] {
        let error = SettingsFile::parse(bytes).unwrap_err();
        assert_eq!(error.to_string(), format!("line {line}: this is not UTF-8 text; save the file as UTF-8"));
    }
}

#[test]
fn files_as_editors_save_them_read_the_same() {
    let clean = NON_ASCII_FILE;
    let marked = format!("\u{feff}{clean}").replace('\n', "\r\n");
    let encodings = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        marked.into(),
        clean.chars().map(|letter| letter as u8).collect(),
        format!("{clean}\u{1a}\0").into(),
        clean.replace('\n', "\r").into(),
    ];
    for bytes in encodings {
        assert_eq!(SettingsFile::parse(&bytes).unwrap().text(), clean);
    }
    for version in ["\"1\"", "'2'", "“2”", "1.0"] {
        let file = SettingsFile::parse(clean.replace("= 3", &format!("= {version}"))).unwrap();
        assert_eq!(file.text(), clean);
    }
    assert_has(&SettingsFile::parse(vec![b' '; 2 << 20]).unwrap_err().to_string(), "limit of 1 MiB");
}

#[test]
fn a_file_that_is_full_of_presets_is_read_and_edited_and_finds_a_name_that_comes_twice() {
    let presets = (0..30_000).map(|number| format!("[preset \"p{number}\"]\n[stereowiden]\n"));
    let text = format!("version = 3\n{}", String::from_iter(presets));
    let mut file = SettingsFile::parse(&text).unwrap();
    file.remove_chain(&Owner::Preset("P7".into())).unwrap();
    assert_eq!(file.text(), text.replace("[preset \"p7\"]\n[stereowiden]\n", ""));
    assert_eq!(file.chain_of(&Owner::Preset("P29999".into())), Some(&chain("stereowiden")));
    let error = SettingsFile::parse(text + "[preset \"P0\"]").unwrap_err();
    assert_has(&format!("{error:#}"), "line 60002: there is a section for this preset already");
}
