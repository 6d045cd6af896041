//! Checks for faults that are specific to one kind of effect.

use std::process::Command;

use stereofield_dsp::effects;

use super::subject::Subject;
use crate::*;

type Subjects = fn(&str) -> Subject;

pub fn mono_reaches_both_sides_and_one_side_is_not_lost(subject: Subjects) {
    let voice = mix(&[melody(1, 220.0, SECOND), noise(1, 0.1, SECOND)]);
    for info in effects::ALL {
        // These effects' defaults would remove the centre, or turn this signal down.
        let subject = subject(info.name).with(match info.name {
            "panselect" => "mode=enhance",
            "voicelevel" => "target=-10",
            _ => "",
        });
        let output = subject.render(&panned(&voice, 0.0));
        let [left, right] = [0, 1].map(|side| channel(&output, side, subject.outputs()));
        // The upmix plays it from the centre alone.
        let is_even = level_db(&left, &right).abs() < 3.0 || peak(&[left, right].concat()) < 1e-3;
        assert!(is_even && level_db(&output, &voice) > -1.0, "{}", info.name);
        assert!(level_db(&subject.render(&panned(&voice, -1.0)), &voice).abs() < 3.0, "{}", info.name);
    }
}

/// Encodes and decodes each clip with FFmpeg's LAME at 128 kbit/s. FFmpeg is slow to start, so each run takes all clips.
fn after_mp3(clips: &[Vec<f32>]) -> Vec<Vec<f32>> {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let path = |index: usize, extension: &str| folder.path().join(format!("{index}.{extension}"));
    let mut encode = Command::new("ffmpeg");
    let mut decode = Command::new("ffmpeg");
    for (index, clip) in clips.iter().enumerate() {
        std::fs::write(path(index, "in"), to_bytes(clip)).expect("room for the clip");
        encode.args("-f f32le -ar 48000 -ac 2 -i".split(' ')).arg(path(index, "in"));
        decode.arg("-i").arg(path(index, "mp3"));
    }
    for index in 0..clips.len() {
        encode.args(["-map", &index.to_string(), "-b:a", "128k"]).arg(path(index, "mp3"));
        decode.args(["-map", &index.to_string(), "-f", "f32le"]).arg(path(index, "out"));
    }
    encode.succeeds();
    decode.succeeds();
    (0..clips.len())
        .map(|index| from_bytes(&std::fs::read(path(index, "out")).expect("a decoded clip")))
        .collect()
}

pub fn karaoke_spares_the_sides_and_the_bass_wherever_the_voice_is(subject: Subjects) {
    let bass = (60.0, 0.0);
    let sides = [(700.0, -0.8), (2500.0, 0.9)];
    let partials = [330.0, 990.0, 1650.0];
    let pans = [-0.4, -0.2, 0.0, 0.2, 0.5];
    let mixes = pans.map(|pan| tones(&[&[bass][..], &sides, &partials.map(|hz| (hz, pan))].concat(), SECOND));
    for ((pan, coded), clean) in pans.into_iter().zip(after_mp3(&mixes)).zip(mixes) {
        for (input, removal_db) in [(coded, 25.0), (clean, 40.0)] {
            let output = subject(&format!("panselect pan={pan}")).render(&input);
            for (hz, expected) in sides.into_iter().chain([bass]) {
                let gain = tone_gain_db(&output, &input, hz);
                let found = tone_pan(&output, hz);
                assert!(gain.abs() < 1.0 && (found - expected).abs() < 0.03, "{hz} Hz, voice at {pan}");
            }
            let residual = partials.map(|hz| tone_gain_db(&output, &input, hz));
            assert!(residual.iter().all(|&gain| gain < -removal_db), "voice at {pan}: {residual:?}");
        }
    }
}

pub fn widening_leaves_a_centred_voice_and_bass_unchanged(subject: Subjects) {
    let centred = panned(&mix(&[melody(1, 220.0, SECOND), sine(60.0, 0.3, SECOND)]), 0.0);
    let input = mix(&[centred.clone(), noise(1, 1e-7, 2 * SECOND)]);
    for method in ["published", "refined"] {
        for rho in [-1.0, 0.6, 1.0] {
            let error = error_db(
                &subject(&format!("stereowiden rho={rho} method={method}")).render(&input),
                &centred,
            );
            assert!(error < -70.0, "{method} rho={rho}: {error}");
        }
    }
}

pub fn upmixing_gives_the_centre_no_side_and_little_steady_ambience(subject: Subjects) {
    let centre = |input: &[f32]| channel(&subject("stereoupmix").render(input), 2, 6);
    let left_only = panned(&noise(1, 0.3, SECOND), -1.0);
    let ambience = noise(2, 0.3, 2 * SECOND);
    assert!(level_db(&centre(&left_only), &left_only) < -50.0);
    let leak = centre(&ambience);
    let levels: Vec<_> = leak.chunks(4800).skip(1).map(|part| level_db(part, &leak[4800..9600])).collect();
    assert!(level_db(&leak, &ambience) < -15.0 && levels.iter().all(|level| level.abs() < 2.0), "{levels:?}");
}
