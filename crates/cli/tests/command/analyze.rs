//! Checks what `stereofield analyze` reports and draws.

use std::fs;

use serde_json::{Value, json};
use stereofield_testkit::*;
use tempfile::tempdir;

use crate::support::*;

/// Returns the report as JSON and as text.
fn analyze(channels: u16, samples: &[f32]) -> (Value, String) {
    let directory = tempdir().unwrap();
    write_floats(&directory.path().join("in.wav"), channels, samples);
    let run = |line| isolated(directory.path(), line).succeeds();
    (
        serde_json::from_str(&run("stereofield analyze in.wav --json")).unwrap(),
        run("stereofield analyze in.wav"),
    )
}

fn duet() -> Vec<f32> {
    tones(&[(300.0, -0.4), (1100.0, 0.3), (2300.0, -0.4)], 2 * SECOND)
}

#[test]
fn a_skew_and_a_reversed_channel_are_reported_and_the_advice_undoes_them() {
    let source =
        panned(&mix(&[speech(0, 6 * SECOND), melody(1, 220.0, 6 * SECOND), noise(1, 0.01, 6 * SECOND)]), 0.0);
    let (report, text) = analyze(2, &skewed(&source, 4.8, -1.0));
    assert!(
        (report["skew_ms"].as_f64().unwrap() - 0.1).abs() < 0.002 && report["polarity"] == "reversed",
        "{report}"
    );
    assert_eq!(report["suggestion"], "stereoalign panselect mode=suppress pan=0");
    assert_has(&text, "The right channel is 0.100 ms late (4.8 samples).");
}

#[test]
fn the_suggested_chain_removes_the_strongest_source() {
    let (report, text) = analyze(2, &duet());
    assert_eq!([&report["sources"][0]["pan"], &report["sources"][1]["pan"]], [-0.4, 0.3], "{report}");
    assert_has(&text, "-0.40");
    assert_has(&text, "dB to the left");
    let chain = report["suggestion"].as_str().unwrap();
    assert_has(&text, chain);
    let (after, _) = analyze(2, &render(chain, &duet()));
    assert_eq!(after["suggestion"], "panselect mode=suppress pan=0.3");
}

#[test]
fn odd_channels_are_named_and_get_no_suggestion() {
    let voice = melody(1, 220.0, SECOND / 2);
    let silence = vec![0.0; SECOND / 2];
    for (channels, kind, remark) in [
        (vec![voice.clone()], "mono", "It is mono"),
        (vec![voice.clone(), voice.clone()], "dual-mono", "dual mono"),
        (vec![voice.clone(), scaled(&voice, -1.0)], "inverted", "inverted"),
        (vec![silence.clone(), voice.clone()], "right-only", "Only the right"),
        (vec![silence.clone(), silence.clone()], "silent", "silent"),
        (vec![voice.clone(), silence.clone(), voice.clone(), voice.clone()], "left-only", "front pair of 4"),
    ] {
        let (report, text) = analyze(channels.len() as u16, &interleave(&channels));
        assert_eq!([&report["kind"], &report["suggestion"]], [&json!(kind), &Value::Null]);
        assert_has(&text, remark);
    }
}

#[test]
fn the_overview_is_written_atomically_and_never_over_a_recording() {
    let directory = tempdir().unwrap();
    let run = |line| isolated(directory.path(), line);
    let path = |name| directory.path().join(name);
    write_floats(&path("in.wav"), 2, &duet());
    run("stereofield analyze in.wav --png sheet.png").succeeds();
    let overview = fs::read(path("sheet.png")).unwrap();
    assert!(overview.starts_with(b"\x89PNG"));

    fs::write(path("notes.wav"), "These are words, and no sound at all.").unwrap();
    assert_has(&run("stereofield analyze notes.wav --png sheet.png").fails(), "cannot analyze notes.wav");
    assert_has(&run("stereofield analyze in.wav --png in.wav").fails(), "is the input file");
    assert_has(&run("stereofield analyze in.wav --png notes.wav").fails(), "does not end in .png");
    assert_has(&run("stereofield analyze in.wav --png none/sheet.png").fails(), "cannot write");
    assert!(fs::read(path("sheet.png")).unwrap() == overview);
}
