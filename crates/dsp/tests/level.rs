//! Tests `voicelevel follow=programme`, which brings whole programmes to one loudness. The `ebur128` crate measures it.

use stereofield_dsp::Format;
use stereofield_testkit::*;

const LEVEL: &str = "voicelevel follow=programme max-lift=24";
/// The automatic target, as the manual states it.
const TARGET: f64 = -17.0;

fn song(loudness: f64, seconds: usize) -> Vec<f32> {
    at_lufs(loudness, &ensemble(seconds * SECOND))
}

fn talk(loudness: f64, seconds: usize) -> Vec<f32> {
    at_lufs(loudness, &panned(&speech(0, seconds * SECOND), 0.0))
}

fn hiss(loudness: f64, seconds: usize) -> Vec<f32> {
    at_lufs(loudness, &noise(1, 0.1, 2 * seconds * SECOND))
}

fn after(seconds: usize, stereo: &[f32]) -> &[f32] {
    &stereo[2 * seconds * SECOND..]
}

fn range(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min)
}

#[test]
fn programmes_that_come_22_db_apart_are_level_after_8_seconds_and_never_startle() {
    let input =
        [talk(-35.0, 14), song(-13.0, 14), song(-35.0, 14), talk(-13.0, 14), talk(-35.0, 14)].concat();
    let output = render(LEVEL, &input);
    let levels = Vec::from_iter(output.chunks(2 * 14 * SECOND).map(|programme| lufs(after(8, programme), 2)));
    assert!(range(&levels) < 3.0 && (levels[0] - TARGET).abs() < 1.5, "{levels:?}");
    let loudest = max_momentary_lufs(&output, 2);
    assert!(loudest < TARGET + 6.0, "{loudest}");
}

#[test]
fn a_smaller_difference_is_levelled_after_a_gap() {
    let output = render(LEVEL, &[song(-26.0, 10), vec![0.0; 2 * SECOND], song(-19.0, 12)].concat());
    assert!((lufs(after(19, &output), 2) - TARGET).abs() < 1.0);
}

#[test]
fn a_song_keeps_its_swell_and_its_fade_out() {
    let mut ending = song(-30.0, 12);
    for (index, sample) in ending.iter_mut().enumerate() {
        *sample *= 10_f32.powf(-3.0 / 20.0 * index as f32 / (2 * SECOND) as f32);
    }
    let input = [song(-30.0, 12), song(-25.0, 10), song(-38.0, 10), song(-30.0, 5), ending].concat();
    let gains = gains_by_second(&render(LEVEL, &input), &input);
    assert!(
        range(&gains[8..43]) < 3.0 && gains[43..].iter().all(|&gain| gain < gains[42] + 1.0),
        "{gains:?}"
    );
}

#[test]
fn a_short_stop_within_a_song_is_no_gap() {
    let input = [song(-24.0, 12), vec![0.0; SECOND], song(-30.0, 8), song(-24.0, 8)].concat();
    let gains = gains_by_second(&render(LEVEL, &input), &input);
    assert!(range(&gains[8..]) < 3.0, "{gains:?}");
}

#[test]
fn a_chime_leaves_no_hole() {
    let quiet = song(-35.0, 14);
    let mut chimed = quiet.clone();
    chimed[2 * 10 * SECOND..][..2 * SECOND / 5].copy_from_slice(&panned(&sine(880.0, 0.5, SECOND / 5), 0.0));
    let hole = level_db(after(11, &render(LEVEL, &quiet)), after(11, &render(LEVEL, &chimed)));
    assert!(hole < 3.0, "{hole}");
}

#[test]
fn hiss_is_not_raised_alone_or_after_a_quiet_talk_which_then_goes_on_as_loud() {
    let alone = hiss(-45.0, 8);
    assert!(error_db(&render(LEVEL, &alone), &alone) < -100.0);

    let input = [talk(-36.0, 10), hiss(-50.0, 6), talk(-36.0, 2)].concat();
    let gains = gains_by_second(&render(LEVEL, &input), &input);
    assert!(gains[14..16].iter().all(|gain| gain.abs() < 0.1), "{gains:?}");
    assert!((gains[16] - gains[9]).abs() < 4.0 && (gains[17] - gains[9]).abs() < 1.0, "{gains:?}");
}

#[test]
fn with_nothing_set_even_the_loudest_song_falls_by_less_than_6_db() {
    let input = hiss(-7.0, 8);
    let gains = gains_by_second(&render(LEVEL, &input), &input);
    assert!(gains.iter().all(|&gain| gain > -5.5) && gains[7] < -4.5, "{gains:?}");
}

#[test]
fn each_control_sets_the_gain_in_decibels() {
    let input = song(-30.0, 10);
    for (settings, expected) in
        [("target=-23", 7.0), ("target=-40", -10.0), ("max-lift=5", 5.0), ("strength=0.5", 6.5)]
    {
        let gain = level_db(after(8, &render(&format!("{LEVEL} {settings}"), &input)), after(8, &input));
        assert!((gain - expected).abs() < 1.0, "{settings}: {gain}");
    }
    let mut leveller = processor(LEVEL, RATE);
    leveller.process(&input, &mut vec![0.0; input.len()]);
    assert!((leveller.reading(0) + 30.0).abs() < 1.0, "{}", leveller.reading(0));
}

#[test]
fn a_volume_control_before_it_is_not_undone() {
    let input = song(-28.0, 8);
    let expected = scaled(&render(LEVEL, &input), 0.1);
    assert!(error_db(&render(&format!("{LEVEL} input-volume=-20"), &scaled(&input, 0.1)), &expected) < -30.0);
}

#[test]
fn the_gain_outlives_a_seek_and_a_pause() {
    let input = song(-33.0, 10);
    let mut leveller = processor(LEVEL, RATE);
    let mut output = input.clone();
    leveller.process(&input, &mut output);
    for pause_seconds in [0, 1, 10] {
        let pause = vec![0.0; 2 * pause_seconds * SECOND];
        leveller.process(&pause, &mut pause.clone());
        leveller.reset();
        leveller.process(&input[..2 * SECOND], &mut output[..2 * SECOND]);
        let gain = level_db(&output[SECOND / 2..2 * SECOND], &input[SECOND / 2..2 * SECOND]);
        assert!((gain - (TARGET + 33.0)).abs() < 1.5, "{pause_seconds} s: {gain}");
    }
}

#[test]
fn all_channels_of_surround_sound_get_one_gain() {
    let input = scaled(&film(6, 8 * SECOND), 0.1);
    let output = render_as(LEVEL, Format { rate: RATE, inputs: 6, outputs: 6 }, &input);
    let gain =
        |index| level_db(&channel(&output, index, 6)[7 * SECOND..], &channel(&input, index, 6)[7 * SECOND..]);
    let gains = Vec::from_iter((0..6).map(gain));
    assert!(gains[0] > 6.0 && range(&gains) < 0.5, "{gains:?}");
}
