//! Tests `stereowiden` against the paper's table and the manual.

use proptest::prelude::*;
use stereofield_dsp::effects::stereowiden::warp;
use stereofield_testkit::*;

const METHODS: [&str; 2] = ["method=published", "method=refined"];

#[test]
fn table_1s_sources_land_at_the_warped_positions() {
    let sources = [(400.0, 0.4, 0.25), (1100.0, 0.5, 0.5), (2300.0, 0.6, 0.75), (5000.0, 0.7, 0.8636)];
    let input = tones(&sources.map(|(hz, p, _)| (hz, 2.0 * p - 1.0)), SECOND);
    for (method, mode) in METHODS.into_iter().flat_map(|method| LATENCY_MODES.map(|mode| (method, mode))) {
        let output = render(&format!("stereowiden rho=0.6 {method} {mode}"), &input);
        for (hz, p, warped) in sources {
            let pan = tone_pan(&output, hz);
            assert!((warp(2.0 * p - 1.0, 0.6) - (2.0 * warped - 1.0)).abs() < 1e-4);
            assert!((pan - (2.0 * warped - 1.0)).abs() < 0.01, "{method} {mode}: {hz} Hz at {pan}");
            assert!(tone_gain_db(&output, &input, hz).abs() < 0.2, "{method} {mode}: {hz} Hz");
        }
    }
}

#[test]
fn rho_0_returns_the_input_with_any_framing() {
    let pick = prop::sample::select::<u32>;
    let framing = (0..3usize, pick(vec![0, 256, 1024, 16_384]), pick(vec![0, 2, 4, 8]));
    let rate = prop_oneof![pick(vec![8_000, 44_100, 48_000, 768_000]), 8_000..200_000u32];
    check_property(60, (framing, rate, 1..20_000usize), |((mode, size, overlap), rate, frames)| {
        let effect = format!("stereowiden rho=0 {} fft-size={size} overlap={overlap}", LATENCY_MODES[mode]);
        let input = noise(1, 0.4, 2 * frames);
        assert!(error_db(&render_with(processor(&effect, rate), &input), &input) < -120.0);
    });
}

#[test]
fn a_negative_rho_undoes_a_positive_one() {
    let input = tones(&[(500.0, -0.3), (3000.0, 0.6)], SECOND);
    for method in METHODS {
        let wide = render(&format!("stereowiden rho=0.5 {method}"), &input);
        let back = render(&format!("stereowiden rho=-0.5 {method}"), &wide);
        assert!(error_db(steady(&back, 2), steady(&input, 2)) < -40.0, "{method}");
    }
}

#[test]
fn a_lone_channel_stays_on_its_side() {
    let input = panned(&noise(1, 0.5, SECOND / 2), -1.0);
    for method in METHODS {
        for rho in [-1.0, -0.5, 1.0] {
            assert!(error_db(&render(&format!("stereowiden rho={rho} {method}"), &input), &input) < -50.0);
        }
    }
}

#[test]
fn refined_leaves_anti_phase_sound_alone() {
    let input = panned(&sine(1000.0, 0.5, SECOND), 1.6);
    assert!(error_db(&render("stereowiden rho=0.6", &input), &input) < -60.0);
}

#[test]
fn the_band_is_the_same_at_every_rate() {
    // Half-way between the gains of pan 0.2 and pan 0.5 lies pan 0.35.
    for rate in [8_000, 44_100, 192_000, 768_000] {
        for (hz, expected) in [(500.0, 0.2), (1000.0, 0.35), (1500.0, 0.5), (3000.0, 0.2)] {
            let input = panned(&sine_at(rate, hz, 0.5, rate as usize / 4), 0.2);
            let output =
                render_with(processor("stereowiden rho=0.6 low-freq=1000 high-freq=2000", rate), &input);
            let [left, right] = [0, 1].map(|index| tone_at(rate, &channel(&output, index, 2), hz).norm());
            let pan = right.atan2(left) / std::f64::consts::FRAC_PI_4 - 1.0;
            assert!(
                (pan - expected).abs() < 0.01 && (left.hypot(right) - 0.5).abs() < 0.01,
                "{hz} Hz at {rate}: {pan}"
            );
        }
    }
}

#[test]
fn refined_beats_published_on_overlapping_instruments() {
    let place =
        |pans: [f64; 3]| mix(&[0, 1, 2].map(|n| panned(&melody(n as u64, 220.0, 3 * SECOND), pans[n])));
    // Equation 19 at ρ = 0.6.
    let input = place([-0.2, 0.0, 0.4]);
    let ideal = place([-0.5, 0.0, 8.0 / 11.0]);
    let [published, refined] =
        METHODS.map(|method| error_db(&render(&format!("stereowiden rho=0.6 {method}"), &input), &ideal));
    assert!(refined < published - 4.0, "{refined} dB against {published} dB");
}

#[test]
fn learned_directions_do_not_disturb_a_new_source() {
    // The learned sources fall silent, and one plays from a place between them.
    let input = [ensemble(2 * SECOND), tones(&[(1000.0, 0.2)], 2 * SECOND)].concat();
    let output = render("stereowiden rho=0.6", &input);
    assert!((tone_pan(&output[4 * SECOND..], 1000.0) - 0.5).abs() < 0.01);
}
