//! Tests the error messages, the help and the generated files.

use std::fs;
use std::path::Path;

use stereofield_chain::presets;
use stereofield_dsp::effects;
use stereofield_testkit::*;
use tempfile::TempDir;

use crate::support::*;

#[test]
fn mistakes_name_their_cause() {
    let home = TempDir::new().unwrap();
    for (line, message) in [
        ("config stereowidn", "did you mean \"stereowiden\"?"),
        ("enable karoke", "did you mean \"karaoke\"?"),
        ("config stereowiden roh=1", "did you mean \"rho\"?"),
        ("config stereowiden rho=1.5", "it takes -1 to 1"),
        ("config stereowiden rho 0.5", "rho=VALUE"),
        ("config wide wide stereowiden:3.rho=0", "stereowiden:3 is not in the chain"),
        ("config wide panselect.pan=0", "panselect is not in the chain"),
        ("config wide post-messages=true", "own GStreamer element"),
        ("enable wide", "PipeWire is not running"),
        ("status", "PipeWire is not running"),
        ("set stereowiden.rho=1", "no chain has been saved"),
    ] {
        assert_has(&isolated(home.path(), &format!("stereofield {line}")).fails(), message);
    }
    assert!(!home.path().join(".config").exists(), "a refused command left settings");
}

#[test]
fn only_a_path_is_made_absolute() {
    let home = TempDir::new().unwrap();
    fs::write(home.path().join("0,2"), "").unwrap();
    assert_has(
        &isolated(home.path(), "stereofield config azimuthresample points=0,2").succeeds(),
        "to \"0,2\"",
    );
}

#[test]
fn list_shows_every_preset_effect_and_setting() {
    let home = TempDir::new().unwrap();
    let catalogue = isolated(home.path(), "stereofield list").succeeds();
    for preset in presets::ALL.iter() {
        assert_has(&catalogue, preset.chain);
    }
    for info in effects::ALL {
        assert_has(&catalogue, info.summary);
        let listing = isolated(home.path(), "stereofield list").arg(info.name).succeeds();
        for param in info.params.iter().filter(|param| !param.needs_bus) {
            assert_has(&listing, param.help);
        }
    }
}

#[test]
fn the_manual_and_completions_cover_the_commands() {
    let home = TempDir::new().unwrap();
    isolated(home.path(), "stereofield generate out /usr/bin/stereofield").succeeds();
    for name in ["man1/stereofield.1", "completions/stereofield", "_stereofield", "stereofield.fish"] {
        assert_has(&fs::read_to_string(home.path().join("out").join(name)).unwrap(), "disable");
    }
    assert_has(
        &fs::read_to_string(home.path().join("out/stereofield.service")).unwrap(),
        "/usr/bin/stereofield\" run",
    );
    isolated(home.path(), "bash -n out/completions/stereofield").succeeds();
}

/// `UPDATE_DOCS=1` regenerates the files.
#[test]
fn every_preset_has_a_ready_file_with_its_values() {
    let home = TempDir::new().unwrap();
    for preset in presets::ALL.iter() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join(format!("../../pipelines/filter-chain/{}.conf", preset.name));
        let config = |chain: &str| isolated(home.path(), &format!("stereofield config {chain}")).succeeds();
        if std::env::var_os("UPDATE_DOCS").is_some() {
            fs::write(&path, config(preset.name)).unwrap();
        }
        // Only the values that the preset sets are compared, since the defaults may be tuned.
        let keys: Vec<_> = preset
            .chain
            .split(' ')
            .map(|word| match word.split_once('=') {
                Some((name, _)) => format!("\"{name}\" ="),
                None => format!("label = {word}"),
            })
            .collect();
        let ready = fs::read_to_string(&path).unwrap();
        for line in config(preset.name).lines().filter(|line| keys.iter().any(|key| line.contains(key))) {
            assert_has(&ready, line);
        }
    }
}
