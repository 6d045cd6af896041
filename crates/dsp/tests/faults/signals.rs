//! Awkward, broken, loud and many-channelled input.

use stereofield_dsp::params::LIMITER;
use stereofield_dsp::{Format, Outputs};
use stereofield_testkit::*;

use crate::{live_extremes, music, run};

pub fn degenerate_input_stays_finite_at_every_extreme(effect: &str) {
    let (sound, silence) = (noise(1, 0.5, 6000), vec![0.0; 6000]);
    let pairs = [
        [silence.clone(), silence.clone()],
        [sound.clone(), silence.clone()],
        [silence, sound.clone()],
        [sound.clone(), sound.clone()],
        [sound.clone(), scaled(&sound, -1.0)],
        [vec![1.0; 6000], vec![1.0; 6000]],
        [scaled(&sound, 1e-9), scaled(&sound, 2e-9)],
    ];
    let input: Vec<f32> = pairs.iter().flat_map(|pair| interleave(pair)).collect();
    for (id, param, value) in live_extremes(&settings(effect)) {
        let mut processor = processor(effect, RATE);
        processor.set(id, value);
        assert!(peak(&run(&mut processor, &input)) < 100.0, "{}={value}", param.name);
    }
}

pub fn one_bad_sample_is_forgotten(effect: &str) {
    let clean = music(2 * SECOND);
    let expected = render(effect, &clean);
    for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e38] {
        let mut input = clean.clone();
        input[20_001] = bad;
        let (output, late) = (render(effect, &input), expected.len() * 5 / 8);
        assert!(peak(&output) < 2.0 && error_db(&output[late..], &expected[late..]) < -50.0, "{bad}");
    }
}

pub fn the_limiter_holds_a_loud_master(effect: &str) {
    let master: Vec<f32> = music(12_000).iter().map(|x| (20.0 * x).clamp(-1.0, 1.0)).collect();
    assert!(peak(&render(effect, &master)) > 1.0, "the test must overload");
    for (id, param, value) in live_extremes(&settings(effect)) {
        let mut processor = processor(effect, RATE);
        processor.set(id, value);
        processor.set(LIMITER, 1.0);
        assert!(peak(&run(&mut processor, &master)) <= 1.0, "{}={value}", param.name);
    }
    // It turns an overloaded sine down, and does not flatten its tops.
    let limited =
        render(&format!("{effect} bypass=true limiter=true"), &panned(&sine(60.0, 4.0, SECOND), 0.0));
    let left = channel(&limited, 0, limited.len() / SECOND);
    assert!(tone(&left, 60.0).norm() > 0.98 && tone(&left, 180.0).norm() < 1e-3);
}

pub fn the_limiter_is_transparent_below_full_scale(effect: &str) {
    let input = music(SECOND / 2);
    assert!(render(&format!("{effect} limiter=true"), &input) == render(effect, &input));
}

pub fn other_channels_are_only_delayed(effect: &str) {
    let front = music(9000);
    let stereo = render(effect, &front);
    for channels in [3, 6, 8] {
        let format = Format { rate: RATE, inputs: channels, outputs: channels };
        if !matches!(settings(effect).info().outputs, Outputs::FrontPair) {
            assert!(stereofield_dsp::Processor::new(&settings(effect), format).is_err());
            continue;
        }
        let others = || (2..channels).map(|index| noise(index as u64, 0.3, 9000));
        let all = |pair: &[f32]| {
            interleave(&(0..2).map(|index| channel(pair, index, 2)).chain(others()).collect::<Vec<_>>())
        };
        assert!(render_as(effect, format, &all(&front)) == all(&stereo), "{channels} channels");
    }
}
