//! Tests the levels that `voicelevel` sets, and its limit on sudden loud sound. The `ebur128` crate measures loudness.

use stereofield_dsp::params::BYPASS;
use stereofield_dsp::{Format, Processor};
use stereofield_testkit::*;

/// The lowest automatic target. [`FIXED`] sets the same target by hand.
const TARGET: f64 = -27.0;
const FIXED: &str = "voicelevel target=-27";

fn talk(loudness: f64, seconds: usize) -> Vec<f32> {
    at_lufs(loudness, &panned(&speech(0, seconds * SECOND), 0.0))
}

fn after(seconds: usize, stereo: &[f32]) -> &[f32] {
    &stereo[2 * seconds * SECOND..]
}

fn surround(channels: usize) -> Format {
    Format { rate: RATE, inputs: channels, outputs: channels }
}

/// Puts a signal in one channel of 5.1.
fn only_in(index: usize, mono: &[f32]) -> Vec<f32> {
    interleave(&Vec::from_iter((0..6).map(|own| scaled(mono, f32::from(own == index)))))
}

#[test]
fn speech_comes_out_at_the_target_and_its_own_loudness_is_read() {
    for mode in LATENCY_MODES {
        for loudness in [-40.0, -27.0, -14.0] {
            let input = talk(loudness, 8);
            let description = format!("{FIXED} {mode}");
            let found = lufs(after(3, &render(&description, &input)), 2);
            assert!((found - TARGET).abs() < 2.0, "{mode} from {loudness}: {found}");
            let mut leveller = processor(&description, RATE);
            assert!((leveller.reading(0) + 70.0).abs() < 1e-3);
            leveller.process(&input, &mut vec![0.0; input.len()]);
            assert!((leveller.reading(0) - loudness).abs() < 2.0, "{mode}: {}", leveller.reading(0));
        }
    }
}

#[test]
fn each_control_sets_the_gain_in_decibels() {
    let input = talk(-40.0, 8);
    for (settings, expected) in [("target=-33", 7.0), ("max-lift=5", 5.0), ("strength=0.5", 6.5)] {
        let gain = level_db(after(3, &render(&format!("voicelevel {settings}"), &input)), after(3, &input));
        assert!((gain - expected).abs() < 1.5, "{settings}: {gain}");
    }
    assert!(error_db(&render("voicelevel strength=0", &input), &input) < -110.0);
}

#[test]
fn with_nothing_set_a_steady_programme_falls_by_less_than_6_db() {
    for input in
        [at_lufs(-16.0, &ensemble(6 * SECOND)), at_lufs(-7.0, &noise(1, 0.1, 12 * SECOND)), talk(-18.0, 8)]
    {
        let gains = gains_by_second(&render("voicelevel limiter=false", &input), &input);
        assert!(gains.iter().all(|gain| (-6.0..3.0).contains(gain)), "{gains:?}");
    }
}

#[test]
fn with_nothing_set_a_loud_scene_is_held_at_the_dialogue_until_it_has_lasted() {
    for dialogue in [-27.0, -21.0] {
        let pause = vec![0.0; 2 * 4 * SECOND];
        let input = [talk(dialogue, 5), pause, at_lufs(-10.0, &noise(1, 0.1, 2 * 52 * SECOND))].concat();
        let output = render("voicelevel", &input);
        let speech = lufs(&output[..2 * 5 * SECOND], 2);
        let scene = &after(9, &output)[..2 * 15 * SECOND];
        assert!(
            max_momentary_lufs(scene, 2) < speech + 6.0,
            "{dialogue}: {speech}, {}",
            max_momentary_lufs(scene, 2)
        );
        let gains = gains_by_second(after(10, &output), after(10, &input));
        assert!(gains.windows(2).all(|pair| pair[1] - pair[0] < 0.6), "{gains:?}");
        assert!((-6.0..-3.0).contains(&gains[50]), "{gains:?}");
    }
}

#[test]
fn a_quiet_opening_is_a_reference_only_if_it_pauses_as_speech_does() {
    let loud = at_lufs(-10.0, &noise(1, 0.1, 2 * 2 * SECOND));
    let steady = at_lufs(-30.0, &noise(2, 0.1, 2 * 8 * SECOND));
    let mut pausing = steady.clone();
    for sample in pausing.chunks_mut(2 * SECOND / 4).step_by(3).flatten() {
        *sample *= 0.01;
    }
    let loudest =
        |opening: Vec<f32>| max_momentary_lufs(&render("voicelevel", &[opening, loud.clone()].concat()), 2);
    assert!(loudest(pausing) < TARGET + 6.0);
    assert!(loudest(steady) > -10.0 - 6.0);
}

#[test]
fn a_volume_control_before_it_is_not_undone() {
    let input = [talk(-38.0, 4), at_lufs(-12.0, &ensemble(2 * SECOND))].concat();
    let expected = scaled(&render("voicelevel", &input), 0.1);
    assert!(error_db(&render("voicelevel input-volume=-20", &scaled(&input, 0.1)), &expected) < -30.0);
}

#[test]
fn a_quiet_scene_after_a_whisper_is_not_raised() {
    let input = [talk(-42.0, 4), at_lufs(-45.0, &ensemble(4 * SECOND))].concat();
    let gain = level_db(after(5, &render("voicelevel", &input)), after(5, &input));
    assert!(gain.abs() < 1.0, "{gain}");
}

#[test]
fn the_background_falls_a_little_under_speech() {
    let voice = talk(TARGET, 6);
    let band = at_lufs(-31.0, &ensemble(6 * SECOND));
    let output = render("voicelevel", &mix(&[voice.clone(), band.clone()]));
    let gain = |part: &[f32]| {
        let products = after(3, &output).iter().zip(after(3, part)).map(|(a, b)| f64::from(a * b));
        amplitude_db(products.sum::<f64>() / energy(after(3, part)))
    };
    assert!(
        gain(&voice).abs() < 2.5 && (-10.0..-3.0).contains(&gain(&band)),
        "{}, {}",
        gain(&voice),
        gain(&band)
    );
}

#[test]
fn no_shout_or_crash_comes_out_6_db_over_the_target() {
    let openings = [Vec::new(), talk(-48.0, 3), [talk(-48.0, 3), vec![0.0; 2 * SECOND]].concat()];
    let shocks = [talk(-6.0, 1), noise(1, 1.0, 2 * SECOND), panned(&sine(50.0, 1.4, SECOND), 0.0)];
    for mode in LATENCY_MODES {
        for (opening, shock) in
            openings.iter().flat_map(|opening| shocks.iter().map(move |shock| (opening, shock)))
        {
            let loudest =
                max_momentary_lufs(&render(&format!("{FIXED} {mode}"), &[&opening[..], shock].concat()), 2);
            assert!(loudest < TARGET + 6.0, "{mode}: {loudest}");
        }
    }
}

#[test]
fn in_surround_speech_is_found_in_the_centre_and_a_crash_is_caught_in_any_channel() {
    let whisper = only_in(2, &scaled(&channel(&talk(-40.0, 6), 0, 2), 2_f32.sqrt()));
    for mode in LATENCY_MODES {
        let description = format!("{FIXED} {mode}");
        let found = lufs(&render_as(&description, surround(6), &whisper)[6 * 3 * SECOND..], 6);
        assert!((found - TARGET).abs() < 2.0, "{mode}: {found}");
        // The LFE has a test of its own.
        for index in [0, 1, 2, 4, 5] {
            let output = render_as(&description, surround(6), &only_in(index, &noise(1, 1.0, SECOND)));
            let loudest = max_momentary_lufs(&channel(&output, index, 6), 1);
            assert!((TARGET - 6.0..TARGET + 6.0).contains(&loudest), "{mode}, channel {index}: {loudest}");
        }
    }
}

#[test]
fn a_rumble_in_the_lfe_stays_within_6_db_of_the_dialogue_when_played_10_db_louder() {
    let voice = scaled(&channel(&talk(TARGET, 5), 0, 2), 2_f32.sqrt());
    let rumble = mix(&[27.0, 33.0, 41.0].map(|hz| sine(hz, 0.2, 5 * SECOND)));
    let output = render_as("voicelevel", surround(6), &[only_in(2, &voice), only_in(3, &rumble)].concat());
    let (dialogue, scene) = output.split_at(output.len() / 2);
    let over = level_db(&channel(scene, 3, 6), &channel(dialogue, 2, 6)) + 10.0;
    assert!((-3.0..6.0).contains(&over), "{over}");
}

#[test]
fn a_quiet_guest_comes_out_about_as_loud_as_the_host() {
    let guest = at_lufs(-33.0, &panned(&speech(3, 5 * SECOND), 0.0));
    let output = render("voicelevel", &[talk(-21.0, 5), guest].concat().repeat(2));
    let turns = Vec::from_iter(output.chunks(2 * 5 * SECOND));
    assert!(level_db(turns[2], turns[3]).abs() < 3.0, "{}", level_db(turns[2], turns[3]));
}

#[test]
fn a_chime_leaves_no_hole_in_quiet_music() {
    let quiet = at_lufs(-32.0, &ensemble(3 * SECOND));
    let mut chimed = quiet.clone();
    chimed[2 * SECOND..][..2 * SECOND / 5].copy_from_slice(&panned(&sine(880.0, 0.7, SECOND / 5), 0.0));
    let later = 2 * SECOND * 17 / 10..2 * SECOND * 27 / 10;
    let hole = level_db(&quiet[later.clone()], &render(FIXED, &chimed)[later]);
    assert!(hole < 1.0, "{hole}");
}

#[test]
fn a_shout_in_all_three_front_channels_stays_under_the_limit_in_a_downmix() {
    let shout = channel(&talk(-9.0, 2), 0, 2);
    let output = render_as(FIXED, surround(6), &mix(&[0, 1, 2].map(|index| only_in(index, &shout))));
    let fold = |frame: &[f32]| [0, 1].map(|side| frame[side] + 0.707 * frame[2]);
    let loudest = max_momentary_lufs(&Vec::from_iter(output.chunks(6).flat_map(fold)), 2);
    assert!(loudest < TARGET + 6.0, "{loudest}");
}

#[test]
fn a_long_silence_ends_a_loud_scene() {
    let rain = at_lufs(-45.0, &noise(1, 0.1, 2 * SECOND));
    let output = render(FIXED, &[talk(-12.0, 3), vec![0.0; 2 * 4 * SECOND], rain.clone()].concat());
    assert!(level_db(after(7, &output), &rain).abs() < 0.5);
}

#[test]
fn switching_it_off_and_on_glides() {
    let loud = panned(&sine(1000.0, 0.5, SECOND), 0.0);
    let mut leveller = processor(FIXED, RATE);
    let mut gains = Vec::new();
    for bypass in [0.0, 1.0, 0.0] {
        let mut output = vec![0.0; loud.len()];
        leveller.set(BYPASS, bypass);
        leveller.process(&loud, &mut output);
        gains.extend(output.chunks(2 * 960).map(|piece| level_db(piece, &loud[..2 * 960])));
    }
    assert!(gains[49] < -15.0 && gains[99].abs() < 0.01 && gains[149] < -15.0, "{gains:?}");
    assert!(gains[49..].windows(2).all(|pair| (pair[1] - pair[0]).abs() < 2.5), "{gains:?}");
}

#[test]
fn a_centre_that_fell_silent_during_a_bypass_no_longer_counts() {
    let front = talk(-38.0, 12);
    let gain_after_bypass = |centre_level: f32| {
        let mut channels = vec![vec![0.0; 12 * SECOND]; 6];
        channels[0] = channel(&front, 0, 2);
        channels[1] = channel(&front, 1, 2);
        channels[2][..2 * SECOND].copy_from_slice(&noise(1, centre_level, 2 * SECOND));
        let input = interleave(&channels);
        let mut output = input.clone();
        let mut leveller = Processor::new(&settings(FIXED), surround(6)).unwrap();
        for (second, (input, output)) in
            input.chunks(6 * SECOND).zip(output.chunks_mut(6 * SECOND)).enumerate()
        {
            leveller.set(BYPASS, f64::from((1..6).contains(&second)));
            leveller.process(input, output);
        }
        level_db(&output[6 * 9 * SECOND..], &input[6 * 9 * SECOND..])
    };
    let [after_silence, after_noise] = [0.0, 0.5].map(gain_after_bypass);
    assert!(
        after_silence > 6.0 && (after_noise - after_silence).abs() < 1.0,
        "{after_noise}, {after_silence}"
    );
}

#[test]
fn the_gain_ramps_out_of_a_bypass_even_in_the_longest_hops() {
    let mut leveller = processor(&format!("{FIXED} fft-size=16384 bypass=true"), RATE);
    let input = panned(&sine(440.0, 0.5, 2 * SECOND), 0.0);
    let mut output = input.clone();
    leveller.process(&input, &mut output);
    leveller.set(BYPASS, 0.0);
    leveller.process(&input, &mut output);
    let worst = click(&output, 2, 440.0);
    assert!(worst < 0.003 && level_db(after(1, &output), after(1, &input)) < -10.0, "{worst}");
}
