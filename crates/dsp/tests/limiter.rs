//! The limiter holds true peaks, as the BS.1770 meter of the `ebur128` crate reads them.

use stereofield_dsp::params::BYPASS;
use stereofield_dsp::{Aligned, Format};
use stereofield_testkit::*;

/// An effect that changes nothing.
const UNITY: &str = "azimuthresample";

fn loud_master(frames: usize) -> Vec<f32> {
    music(frames).iter().map(|sample| (12.0 * sample).tanh()).collect()
}

#[test]
fn a_peak_between_the_samples_is_held_at_every_rate() {
    for rate in [8_000, 9_000, 22_050, 44_100, 48_000, 96_000] {
        // At a quarter of the rate and this phase, a sine peaks 3 dB over its samples.
        let sine = [0.9, 0.9, -0.9, -0.9].repeat(2000);
        let input = interleave(&[sine.clone(), sine]);
        for mode in LATENCY_MODES {
            let output = render_as(&format!("{UNITY} {mode}"), Format::stereo(rate), &input);
            let highest = amplitude_db(true_peak(&output, 2, rate));
            assert!((-0.3..=0.1).contains(&highest), "{mode} at {rate} Hz: {highest} dBTP");
        }
    }
}

#[test]
fn sound_just_under_full_scale_is_unchanged() {
    let master = loud_master(SECOND);
    let input = scaled(&master, 0.98 / true_peak(&master, 2, RATE) as f32);
    assert!(render(UNITY, &input) == render(&format!("{UNITY} limiter=false"), &input));
}

#[test]
fn overloaded_bass_is_turned_down_and_not_flattened() {
    let left = channel(&render(UNITY, &panned(&sine(60.0, 4.0, SECOND), 0.0)), 0, 2);
    assert!(tone(&left, 60.0).norm() > 0.97 && tone(&left, 180.0).norm() < 1e-3);
}

#[test]
fn a_lower_ceiling_holds_too() {
    let mut processor = processor(UNITY, RATE);
    processor.as_mut().set_ceiling(0.5);
    let highest = true_peak(&render_with(processor, &loud_master(SECOND)), 2, RATE);
    assert!((0.48..=0.5).contains(&highest), "{highest}");
}

#[test]
fn it_works_through_the_fade_into_a_bypass_which_is_then_exact() {
    let mut effect = processor("azimuthmask inside-gain=4 outside-gain=4", RATE);
    let (input, latency) = (loud_master(3 * SECOND), effect.latency());
    let mut output = vec![0.0; input.len()];
    effect.process(&input[..SECOND], &mut output[..SECOND]);
    effect.set(BYPASS, 1.0);
    effect.process(&input[SECOND..], &mut output[SECOND..]);
    assert!(peak(&output) <= 1.0);
    assert!(output[4 * SECOND + 2 * latency..] == input[4 * SECOND..input.len() - 2 * latency]);
}

#[test]
fn gapless_joins_stay_within_full_scale() {
    let master = mix(&[loud_master(3 * SECOND), noise(1, 0.2, 2 * 3 * SECOND)]);
    for effect in ["stereowiden", "binauralenhance center-width=0.2", "virtualsurround latency-mode=low"] {
        let (mut stream, mut output) = (Aligned::new(processor(effect, RATE)), Vec::new());
        for track in master.chunks(2 * 11_111) {
            stream.push(track, &mut output);
            stream.drain_at_join(&mut output);
        }
        assert!(peak(&output) <= 1.0, "{effect}: {}", peak(&output));
    }
}

#[test]
fn a_bypass_that_sums_channels_is_limited() {
    let format = Format { rate: RATE, inputs: 6, outputs: 2 };
    let output = render_as("virtualsurround bypass=true", format, &noise(1, 0.9, 6 * 9000));
    assert!((0.9..=1.0).contains(&peak(&output)));
}
