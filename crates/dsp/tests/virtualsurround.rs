//! Tests the directions, timbre, loudness, room and bypass of `virtualsurround`.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use stereofield_dsp::Format;
use stereofield_testkit::*;

const LENGTH: usize = 9600;
const NAMES: [&str; 8] = ["FL", "FR", "FC", "LFE", "RL", "RR", "SL", "SR"];

fn play(options: &str, channels: usize, input: &[f32]) -> Vec<f32> {
    render_as(
        &format!("virtualsurround {options}"),
        Format { rate: RATE, inputs: channels, outputs: 2 },
        input,
    )
}

/// Returns each ear's spectrum, in steps of 5 Hz, for an impulse in some channels.
fn ears(options: &str, channels: usize, active: &[&str]) -> [Vec<Complex64>; 2] {
    let mut input = vec![0.0; channels * LENGTH];
    for name in active {
        input[channels * 500 + NAMES.iter().position(|own| own == name).unwrap()] = 1.0;
    }
    let output = play(&format!("limiter=false {options}"), channels, &input);
    [0, 1].map(|ear| spectrum(&channel(&output, ear, 2)))
}

fn left_lead_ms([left, right]: &[Vec<Complex64>; 2]) -> f64 {
    let fit = |ms: f64| {
        (20..300)
            .map(|bin| (left[bin] * right[bin].conj() * Complex64::cis(-TAU * bin as f64 * 0.005 * ms)).re)
            .sum::<f64>()
    };
    (-100..=100).map(|step| f64::from(step) / 100.0).max_by(|a, b| fit(*a).total_cmp(&fit(*b))).unwrap()
}

/// Returns the levels in thirds of an octave from 200 Hz to 8 kHz.
fn levels_db(ear: &[Complex64]) -> Vec<f64> {
    let band = |third: i32| {
        let [low, high] = [-0.5, 0.5].map(|edge| (40.0 * ((f64::from(third) + edge) / 3.0).exp2()) as usize);
        10.0 * (ear[low..high].iter().map(Complex64::norm_sqr).sum::<f64>() / (high - low) as f64).log10()
    };
    (0..=16).map(band).collect()
}

#[test]
fn each_channel_has_the_delay_between_the_ears_of_its_direction() {
    for mode in LATENCY_MODES {
        for (name, ms) in
            [("FL", 0.27), ("FR", -0.27), ("FC", 0.0), ("SL", 0.7), ("SR", -0.7), ("RL", 0.4), ("RR", -0.4)]
        {
            let lead = left_lead_ms(&ears(&format!("room=0 {mode}"), 8, &[name]));
            assert!((lead - ms).abs() <= 0.08, "{mode} {name}: {lead}");
        }
    }
    // With 5.1 the surrounds stand at 110 degrees, where the delay is near its greatest.
    assert!((0.52..0.78).contains(&left_lead_ms(&ears("room=0", 6, &["RL"]))));
}

#[test]
fn the_rear_is_duller_than_the_front() {
    let [front, rear] = ["FL", "RL"].map(|name| levels_db(&ears("room=0", 8, &[name])[0]));
    assert!((front[13] - front[3]) - (rear[13] - rear[3]) > 3.0, "{front:?} {rear:?}");
}

#[test]
fn a_centred_voice_keeps_its_timbre_in_the_centre_channel_and_between_the_front_pair() {
    for options in ["room=0", "", "room=0.3 latency-mode=low", "output=speakers"] {
        for (active, gain) in [(&["FC"][..], FRAC_1_SQRT_2), (&["FL", "FR"], 1.0)] {
            for levels in ears(options, 6, active).map(|ear| levels_db(&ear)) {
                assert!(
                    levels.iter().all(|db| (db - amplitude_db(gain)).abs() < 2.0),
                    "{options} {active:?}: {levels:.1?}"
                );
            }
        }
    }
}

/// Downmixes by ITU-R BS.775, with the sides like the rears, and LFE like the centre.
fn downmix(input: &[f32], channels: usize) -> Vec<f32> {
    let side = |frame: &[f32], side: usize| {
        frame[side]
            + FRAC_1_SQRT_2 as f32 * (frame[2] + frame[3] + frame[4 + side..].iter().step_by(2).sum::<f32>())
    };
    input.chunks(channels).flat_map(|frame| [side(frame, 0), side(frame, 1)]).collect()
}

#[test]
fn it_is_as_loud_as_the_downmix_which_is_its_bypass() {
    for channels in [6, 8] {
        let input = film(channels, 2 * SECOND);
        let expected = downmix(&input, channels);
        assert!(error_db(&play("bypass=true", channels, &input), &expected) < -120.0);
        for options in ["room=0", "room=1 latency-mode=low"] {
            let difference = lufs(&play(options, channels, &input), 2) - lufs(&expected, 2);
            assert!(difference.abs() < 1.0, "{options}: {difference}");
        }
    }
}

#[test]
fn the_room_differs_at_the_two_ears_and_ends() {
    let mut input = vec![0.0; 6 * LENGTH];
    input[2] = 1.0;
    let [dry, wet] = ["room=0", "room=1"].map(|options| play(options, 6, &input));
    let reflections = 2 * 240..2 * 6000;
    let end = 2 * 7000..;
    assert!(peak(&dry[reflections.clone()]) < 1e-5 && peak(&wet[end]) < 1e-5);
    assert!(level_db(&wet[reflections.clone()], &dry) > -14.0 && correlation(&wet[reflections]).abs() < 0.4);
}

/// A real room gives 0.84 at 1.5 m, as the mean of these four octaves.
#[test]
fn the_room_of_cinema_makes_the_ears_as_coherent_as_a_real_one() {
    let [left, right] = ears("room=0.3 latency-mode=low", 6, &["FC"]);
    let coherences = [500, 1000, 2000, 4000].map(|hz| {
        let octave = hz * 10 / 71..hz * 10 / 35;
        let product = |a: &[Complex64], b: &[Complex64]| {
            octave.clone().map(|bin| (a[bin] * b[bin].conj()).re).sum::<f64>()
        };
        product(&left, &right) / (product(&left, &left) * product(&right, &right)).sqrt()
    });
    assert!((coherences.iter().sum::<f64>() / 4.0 - 0.84).abs() < 0.04, "{coherences:?}");
}

#[test]
fn the_centre_and_lfe_have_gains_of_their_own() {
    for (options, name, bin) in [("center-gain=2", "FC", 200), ("lfe-gain=2", "LFE", 12)] {
        let gain = ears(&format!("room=0 {options}"), 6, &[name])[1][bin].norm();
        assert!(amplitude_db(gain / (2.0 * FRAC_1_SQRT_2)).abs() < 0.5, "{options}: {gain}");
    }
}

#[test]
fn the_bypass_of_a_centre_and_an_lfe_plays_both_on_both_sides() {
    let settings = settings("virtualsurround bypass=true");
    let processor =
        stereofield_dsp::Processor::with_channel_mask(&settings, Format::stereo(RATE), 0xc).unwrap();
    let channels = [1, 2].map(|seed| noise(seed, 0.3, SECOND / 10));
    let expected = panned(&mix(&channels), 0.0);
    assert!(error_db(&render_with(processor, &interleave(&channels)), &expected) < -120.0);
}
