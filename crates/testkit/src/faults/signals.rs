//! Checks with silent, degenerate, invalid, loud and multichannel input, and at every rate.

use stereofield_dsp::params::LIMITER;
use stereofield_dsp::{Format, Outputs, Processor};

use super::subject::{Subject, live_extremes};
use crate::*;

/// Denormals in an effect's state cost time even if none comes out, so this also checks the CPU's underflow flag
/// once the state has had time to decay.
pub fn silence_leaves_no_denormals(subject: Subject) {
    let mut host = subject.start();
    let fading = music(SECOND).into_iter().enumerate().map(|(n, x)| x * (-(n as f32) / 900.0).exp());
    let mut output = host.run(&fading.collect::<Vec<_>>());
    // One silent channel keeps the effect active while half of its state decays.
    let one_sided = interleave(&[noise(1, 0.1, 11 * SECOND), vec![0.0; 11 * SECOND]]);
    let (decaying, decayed) = one_sided.split_at(2 * 10 * SECOND);
    output.extend(host.run(decaying));
    // An occasional underflow costs nothing, but denormal state underflows in every block.
    let blocks = decayed.chunks(2 * 1024);
    let count = blocks.len();
    let underflowed = blocks.filter(|block| underflows(|| drop(host.run(block)))).count();
    assert!(underflowed < count / 2, "{underflowed} of {count} blocks underflow");
    output.extend(host.run(&vec![0.0; 2 * SECOND]));
    assert!(!output.iter().any(|sample| sample.is_subnormal()));
    assert_eq!(peak(&host.run(&vec![0.0; SECOND])), 0.0);
}

pub fn degenerate_input_stays_finite_at_every_extreme(subject: Subject) {
    let sound = noise(1, 0.5, 6000);
    let silence = vec![0.0; 6000];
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
    for (id, param, value) in live_extremes(&subject.settings()) {
        let mut host = subject.start();
        host.set(id, value);
        assert!(peak(&host.run(&input)) < 100.0, "{}={value}", param.name);
    }
}

pub fn one_bad_sample_is_forgotten(subject: Subject) {
    let clean = music(2 * SECOND);
    let expected = subject.render(&clean);
    for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e38] {
        let mut input = clean.clone();
        input[20_001] = bad;
        let output = subject.render(&input);
        let late = expected.len() * 5 / 8;
        let (actual, expected) = (&output[late..], &expected[late..]);
        // After a change of key, the phase of each partial depends on all its past.
        let is_same = if subject.pitch_ratio() == 1.0 {
            error_db(actual, expected) < -50.0
        } else {
            level_db(actual, expected).abs() < 0.2
        };
        assert!(peak(&output) < 2.0 && is_same, "{bad}");
    }
}

pub fn the_limiter_holds_a_loud_master(subject: Subject) {
    let master: Vec<f32> = music(12_000).iter().map(|x| (20.0 * x).clamp(-1.0, 1.0)).collect();
    let only_attenuates = subject.description.starts_with("voicelevel");
    let unlimited = subject.with("limiter=false").render(&master);
    assert!(only_attenuates || peak(&unlimited) > 1.0, "the test must overload");
    let highest = true_peak(&subject.render(&master), subject.outputs(), RATE);
    // True-peak meters differ by a tenth of a decibel.
    assert!(amplitude_db(highest) <= 0.1, "{highest}");
    for (id, param, value) in live_extremes(&subject.settings()) {
        let mut host = subject.start();
        host.set(id, value);
        host.set(LIMITER, 1.0);
        assert!(peak(&host.run(&master)) <= 1.0, "{}={value}", param.name);
    }
}

pub fn a_bypass_is_exact_even_over_full_scale(subject: Subject) {
    let input = noise(1, 1.5, 2 * 6000);
    let output = subject.with("bypass=true").render(&input);
    assert!((0..2).all(|side| channel(&output, side, subject.outputs()) == channel(&input, side, 2)));
}

pub fn the_limiter_is_transparent_below_full_scale(subject: Subject) {
    let input = music(SECOND / 2);
    assert!(subject.with("limiter=false").render(&input) == subject.render(&input));
}

/// Plays a tone inside the band and one beyond each edge. Each must have the same total output level as at 48 kHz.
pub fn gain_and_band_are_the_same_at_every_rate(subject: Subject) {
    if subject.description.starts_with("mono2stereo") {
        return the_spread_band_is_the_same_at_every_rate(subject);
    }
    let subject = subject.with("low-freq=800 high-freq=2000");
    let frequencies = [600.0, 1300.0, 2700.0];
    let levels = |rate: u32| {
        let input = panned(&mix(&frequencies.map(|hz| sine_at(rate, hz, 0.2, rate as usize / 2))), 0.3);
        let format = preferred_format(&subject.settings(), rate);
        let output = subject.render_as(format, &input);
        let power = |hz: f64, index| {
            tone_at(rate, &channel(&output, index, format.outputs), hz * subject.pitch_ratio()).norm_sqr()
        };
        frequencies.map(|hz| 10.0 * (0..format.outputs).map(|index| power(hz, index)).sum::<f64>().log10())
    };
    let expected = levels(RATE);
    for rate in [8_000, 44_100, 192_000, 768_000] {
        let actual = levels(rate);
        assert!(
            actual.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.5),
            "{rate} Hz: {actual:?}, {expected:?}"
        );
    }
}

/// The random position of each frequency differs from rate to rate, but not which frequencies are spread.
fn the_spread_band_is_the_same_at_every_rate(subject: Subject) {
    let subject = subject.with("width=1 focus=none low-freq=800 high-freq=2000");
    let inside = [1000.0, 1100.0, 1200.0, 1300.0, 1400.0, 1500.0, 1600.0, 1700.0];
    let outside = [500.0, 2700.0];
    for rate in [8_000, 44_100, 48_000, 192_000, 768_000] {
        let sines = Vec::from_iter(
            inside.iter().chain(&outside).map(|&hz| sine_at(rate, hz, 0.05, rate as usize / 2)),
        );
        let output = subject.render_as(Format::stereo(rate), &interleave(&[mix(&sines), mix(&sines)]));
        let [mid, side] = [1.0, -1.0]
            .map(|sign| Vec::from_iter(output.chunks(2).map(|frame| (frame[0] + sign * frame[1]) / 2.0)));
        let power = |signal: &[f32], hz: &f64| (tone_at(rate, signal, *hz).norm() / 0.05).powi(2);
        assert!(
            inside.iter().chain(&outside).all(|hz| (power(&mid, hz) - 1.0).abs() < 0.02),
            "{rate} Hz: the mid changed"
        );
        let spread = inside.iter().map(|hz| power(&side, hz)).sum::<f64>() / inside.len() as f64;
        assert!(
            spread > 0.3 && outside.iter().all(|hz| power(&side, hz) < 1e-3),
            "{rate} Hz: {spread} inside the band"
        );
    }
}

/// This check is for hosts that take more than two channels.
pub fn other_channels_are_only_delayed(subject: Subject) {
    if subject.description.starts_with("voicelevel") {
        return other_channels_share_one_gain(subject);
    }
    // The voice methods, the equaliser and the key changer treat every channel, which their own tests check.
    let uses_voice =
        subject.description.starts_with("panselect") && subject.description.contains("method=voice");
    let subject =
        if uses_voice || subject.description.starts_with("headphoneeq") || subject.pitch_ratio() != 1.0 {
            subject.with("bypass=true")
        } else {
            subject
        };
    let front = music(9000);
    let stereo = subject.render(&front);
    for channels in [3, 6, 8] {
        let format = Format { rate: RATE, inputs: channels, outputs: channels };
        if !matches!(subject.settings().info().outputs, Outputs::FrontPair) {
            assert!(Processor::new(&subject.settings(), format).is_err());
            continue;
        }
        let others = || (2..channels).map(|index| noise(index as u64, 0.3, 9000));
        let all = |pair: &[f32]| {
            interleave(&(0..2).map(|index| channel(pair, index, 2)).chain(others()).collect::<Vec<_>>())
        };
        let output = subject.render_as(format, &all(&front));
        let expected = all(&stereo);
        for index in 0..channels {
            assert!(
                channel(&output, index, channels) == channel(&expected, index, channels),
                "{index} of {channels}"
            );
        }
    }
}

fn other_channels_share_one_gain(subject: Subject) {
    for channels in [6, 8] {
        let input = noise(1, 0.3, 9000 * channels);
        let output = subject.render_as(Format { rate: RATE, inputs: channels, outputs: channels }, &input);
        assert!(level_db(&output, &input) < -6.0);
        for (before, after) in input.chunks(channels).zip(output.chunks(channels)) {
            // Cross-multiplying compares the gains without a division.
            assert!(
                (4..channels).all(|index| (after[index] * before[3] - after[3] * before[index]).abs() < 1e-7)
            );
        }
    }
}
