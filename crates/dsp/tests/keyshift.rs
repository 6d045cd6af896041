//! Tests `keyshift` against equal temperament, and that it keeps the image, the level and the timing.

use std::f64::consts::TAU;

use stereofield_dsp::Format;
use stereofield_testkit::*;

fn shifted_hz(hz: f64, semitones: f64) -> f64 {
    hz * (semitones / 12.0).exp2()
}

/// Returns by how many cents a tone is above `hz`, from the drift of its phase against that frequency.
fn cents_above(mono: &[f32], hz: f64) -> f64 {
    let stride = SECOND / 100;
    let phasors = Vec::from_iter((SECOND / 4..SECOND / 2).step_by(stride).map(|start| {
        let hann = |n: usize| 1.0 - (TAU * n as f64 / (SECOND / 4) as f64).cos();
        let carrier = |n: usize| Complex64::cis(-TAU * hz * (start + n) as f64 / f64::from(RATE));
        (0..SECOND / 4).map(|n| carrier(n) * hann(n) * f64::from(mono[start + n])).sum::<Complex64>()
    }));
    let advance: Complex64 = phasors.windows(2).map(|pair| pair[1] * pair[0].conj()).sum();
    let offset_hz = advance.arg() / TAU * (SECOND / stride) as f64;
    1200.0 * (1.0 + offset_hz / hz).log2()
}

#[test]
fn the_measure_of_pitch_is_right() {
    assert!((cents_above(&sine(shifted_hz(440.0, 0.07), 0.3, SECOND), 440.0) - 7.0).abs() < 0.1);
}

#[test]
fn a_tone_lands_within_five_cents_and_keeps_its_level() {
    for hz in [55.0, 82.4, 261.6, 1000.0, 3000.0] {
        let input = panned(&sine(hz, 0.3, SECOND), 0.0);
        for semitones in [-12.0, -5.0, -2.0, -0.3, 0.5, 3.0, 12.0] {
            let output = render(&format!("keyshift semitones={semitones}"), &input);
            let cents = cents_above(&channel(&output, 0, 2), shifted_hz(hz, semitones));
            let gain_db = level_db(steady(&output, 2), steady(&input, 2));
            assert!(
                cents.abs() < 5.0 && gain_db.abs() < 1.0,
                "{hz} Hz by {semitones}: {cents} cents, {gain_db} dB"
            );
        }
    }
}

#[test]
fn the_original_key_is_exact() {
    let input = music(SECOND / 2);
    assert!(render("keyshift", &input) == input);
}

#[test]
fn each_source_keeps_its_position_and_its_level() {
    // The last tone lies exactly on a bin, so it has no skirt, and its valleys are right beside it.
    let sources = [(220.0, -0.7), (530.0, 0.0), (1900.0, 0.5)];
    for semitones in [-7.0, -2.0, 3.0] {
        let output = render(&format!("keyshift semitones={semitones}"), &tones(&sources, SECOND));
        for (hz, pan) in sources {
            let hz = shifted_hz(hz, semitones);
            let [left, right] = [0, 1].map(|side| tone(&channel(&output, side, 2), hz).norm());
            assert!((tone_pan(&output, hz) - pan).abs() < 0.01, "{hz} Hz");
            assert!(amplitude_db(left.hypot(right) / 0.2).abs() < 1.0, "{hz} Hz");
        }
    }
}

#[test]
fn all_channels_of_surround_sound_move_together() {
    let sound = mix(&[melody(1, 220.0, SECOND / 2), noise(1, 0.05, SECOND / 2)]);
    let gains = [0.5, 0.2, 1.0, 0.3, -0.4, 0.7, 0.1, -0.6];
    let alone = channel(&render("keyshift semitones=3", &interleave(&[sound.clone(), sound.clone()])), 0, 2);
    for channels in [3, 6, 8] {
        let input = interleave(&Vec::from_iter(gains[..channels].iter().map(|&gain| scaled(&sound, gain))));
        let output = render_as(
            "keyshift semitones=3",
            Format { rate: RATE, inputs: channels, outputs: channels },
            &input,
        );
        let centre = channel(&output, 2, channels);
        assert!(level_db(&centre, &alone).abs() < 0.2 && error_db(&centre, &sound) > -3.0);
        for (index, &gain) in gains[..channels].iter().enumerate() {
            assert!(
                error_db(&channel(&output, index, channels), &scaled(&centre, gain)) < -80.0,
                "{index} of {channels}"
            );
        }
    }
}

#[test]
fn an_attack_stays_in_time_and_hardly_rings_before() {
    let twenty_ms = SECOND / 50;
    for start in [20_000, 20_333, 20_700] {
        let decay = |(n, sample): (usize, f32)| sample * (-(n as f32) / 300.0).exp();
        let hit = Vec::from_iter(noise(1, 0.5, SECOND / 4).into_iter().enumerate().map(decay));
        let output =
            channel(&render("keyshift semitones=-2", &panned(&[vec![0.0; start], hit].concat(), 0.0)), 0, 2);
        let pre_echo_db = level_db(&output[start - twenty_ms..start], &output[start..][..twenty_ms]);
        assert!(pre_echo_db < -12.0, "{pre_echo_db}");
    }
}
