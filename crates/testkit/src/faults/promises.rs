//! Faults that belong to one kind of effect.

use std::process::Command;

use stereofield_dsp::effects;

use super::Subject;
use crate::*;

type Subjects = fn(&str) -> Subject;

pub fn mono_reaches_both_sides_and_one_side_is_not_lost(subject: Subjects) {
    let voice = mix(&[melody(1, 220.0, SECOND), noise(1, 0.1, SECOND)]);
    for info in effects::ALL {
        // Their defaults would remove the centre, or turn this level down.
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

/// Through FFmpeg's LAME at 128 kbit/s.
fn after_mp3(stereo: &[f32]) -> Vec<f32> {
    let folder = tempfile::tempdir().expect("a temporary folder");
    std::fs::write(folder.path().join("in.raw"), to_bytes(stereo)).expect("room for the clip");
    let [_, decoded] = ["-f f32le -ar 48000 -ac 2 -i in.raw -b:a 128k a.mp3", "-i a.mp3 -f f32le -"]
        .map(|arguments| Command::new("ffmpeg").args(arguments.split(' ')).current_dir(&folder).prints());
    from_bytes(&decoded)
}

pub fn karaoke_spares_the_sides_and_the_bass_wherever_the_voice_is(subject: Subjects) {
    let (bass, sides, partials) = ((60.0, 0.0), [(700.0, -0.8), (2500.0, 0.9)], [330.0, 990.0, 1650.0]);
    for pan in [-0.4, -0.2, 0.0, 0.2, 0.5] {
        let clean = tones(&[&[bass][..], &sides, &partials.map(|hz| (hz, pan))].concat(), SECOND);
        for (input, removal_db) in [(after_mp3(&clean), 25.0), (clean, 40.0)] {
            let output = subject(&format!("panselect pan={pan}")).render(&input);
            for (hz, place) in sides.into_iter().chain([bass]) {
                let (gain, found) = (tone_gain_db(&output, &input, hz), tone_pan(&output, hz));
                assert!(gain.abs() < 1.0 && (found - place).abs() < 0.03, "{hz} Hz, voice at {pan}");
            }
            let left = partials.map(|hz| tone_gain_db(&output, &input, hz));
            assert!(left.iter().all(|&gain| gain < -removal_db), "voice at {pan}: {left:?}");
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
    let (left_only, ambience) = (panned(&noise(1, 0.3, SECOND), -1.0), noise(2, 0.3, 2 * SECOND));
    assert!(level_db(&centre(&left_only), &left_only) < -50.0);
    let leak = centre(&ambience);
    let levels: Vec<_> = leak.chunks(4800).skip(1).map(|part| level_db(part, &leak[4800..9600])).collect();
    assert!(level_db(&leak, &ambience) < -15.0 && levels.iter().all(|level| level.abs() < 2.0), "{levels:?}");
}
