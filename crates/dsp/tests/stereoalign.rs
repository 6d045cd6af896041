//! Tests which skews `stereoalign` finds, which input it leaves alone, and how it tracks a change.

use std::f64::consts::TAU;

use stereofield_testkit::*;

/// Returns a voice in the centre, over four instruments.
fn song(seconds: usize) -> Vec<f32> {
    mix(&[panned(&speech(0, seconds * SECOND), 0.0), ensemble(seconds * SECOND)])
}

fn from_second(second: usize, stereo: &[f32]) -> &[f32] {
    &stereo[2 * second * SECOND..stereo.len() - 2 * 1000]
}

#[test]
fn it_locks_within_three_seconds_to_a_tenth_of_a_sample() {
    let clean = song(4);
    for (frames, sign) in [(0.4, 1.0), (-1.0, 1.0), (7.3, -1.0), (0.0, -1.0), (-47.6, 1.0), (48.0, -1.0)] {
        let input = skewed(&clean, frames, sign);
        let mut aligner = processor("stereoalign", RATE);
        aligner.process(&input[..2 * 3 * SECOND], &mut vec![0.0; 2 * 3 * SECOND]);
        let [is_locked, milliseconds, is_reversed] = [0, 1, 2].map(|index| aligner.reading(index));
        assert!(
            is_locked == 1.0 && (48.0 * milliseconds - frames).abs() < 0.1,
            "{frames}: {milliseconds} ms"
        );
        assert_eq!(is_reversed == 1.0, sign < 0.0);
        for mode in ["latency-mode=low", "latency-mode=balanced"] {
            let error = error_db(
                from_second(3, &render(&format!("stereoalign {mode}"), &input)),
                from_second(3, &clean),
            );
            assert!(error < -35.0, "{frames} {mode}: {error}");
        }
    }
}

#[test]
fn it_locks_on_a_diffuse_mix_within_four_seconds() {
    // Most bins hold only diffuse sound.
    let clean = mix(&[panned(&speech(0, 4 * SECOND), 0.0), noise(1, 0.01, 8 * SECOND)]);
    assert!(error_db(&render("stereoalign", &clean), &clean) < -140.0);
    for (frames, sign) in [(0.7, 1.0), (3.3, 1.0), (0.0, -1.0)] {
        let mut aligner = processor("stereoalign", RATE);
        aligner.process(&skewed(&clean, frames, sign), &mut vec![0.0; clean.len()]);
        assert!(aligner.reading(0) == 1.0 && (48.0 * aligner.reading(1) - frames).abs() < 0.15, "{frames}");
    }
}

#[test]
fn aligned_and_ambiguous_input_is_unchanged() {
    let plain = song(5);
    let delayed_instrument =
        skewed(&panned(&mix(&[melody(9, 500.0, 5 * SECOND), noise(9, 0.02, 5 * SECOND)]), 0.0), 20.0, 1.0);
    for (name, input) in [
        ("plain", plain.clone()),
        ("wide", render("stereowiden rho=1", &plain)),
        ("a negligible delay", skewed(&plain, 0.2, 1.0)),
        ("a delayed instrument", mix(&[plain.clone(), delayed_instrument])),
        ("diffuse", noise(1, 0.3, 10 * SECOND)),
        ("a tone", skewed(&panned(&sine(1000.0, 0.3, 5 * SECOND), 0.0), 10.0, 1.0)),
    ] {
        assert!(error_db(&render("stereoalign", &input), &input) < -140.0, "{name}");
    }
}

#[test]
fn it_unlocks_when_the_next_song_is_aligned() {
    let clean = song(4);
    let input = [skewed(&clean, 5.0, -1.0), clean].concat();
    assert!(error_db(from_second(6, &render("stereoalign", &input)), from_second(6, &input)) < -140.0);
}

#[test]
fn it_follows_a_drift_without_a_click() {
    // The signal has sixty partials. Its right channel falls behind by a frame in twenty seconds.
    let partials = |time: f64| {
        (1..=60).map(|k| (TAU * f64::from(k * k) * 2.7 * time / 48_000.0 + f64::from(k)).sin()).sum::<f64>()
            as f32
            / 60.0
    };
    let frame = |n: usize| [partials(n as f64), partials(n as f64 - 3.0 - n as f64 / 960_000.0)];
    let output = render("stereoalign", &Vec::from_iter((0..8 * SECOND).flat_map(frame)));
    let [left, right] = [0, 1].map(|side| channel(from_second(3, &output), side, 2));
    // A tenth of a frame is -27 dB for this spectrum.
    assert!(
        error_db(&right, &left) < -27.0
            && left.iter().zip(&right).all(|(left, right)| (left - right).abs() < 0.03)
    );
}

#[test]
fn values_set_by_hand_apply_at_once_and_search_can_be_off() {
    let clean = song(3);
    let input = scaled(&skewed(&clean, -14.4, -2.0), 0.5_f32.sqrt());
    let output = render("stereoalign delay=-0.3 polarity=reversed balance=6.0206 search=false", &input);
    assert!(error_db(&output[2000..2 * SECOND], &clean[2000..2 * SECOND]) < -45.0);
    assert!(error_db(&render("stereoalign search=false", &input), &input) < -140.0);
}
