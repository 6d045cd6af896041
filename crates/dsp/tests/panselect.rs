//! Tests `panselect` on separate tones, for which the ideal result is known.

use stereofield_dsp::pan;
use stereofield_testkit::*;

const METHODS: [&str; 2] = ["method=published", "method=refined"];
const SOURCES: [(f64, f64); 3] = [(500.0, -0.7), (1300.0, 0.0), (3100.0, 0.6)];

#[test]
fn the_panning_index_has_the_papers_values() {
    for (position, index) in [(0.2, 0.0489), (0.5, 0.2929), (-0.8, -0.6910), (1.0, 1.0)] {
        assert!(
            (pan::to_index(position) - index).abs() < 1e-4
                && (pan::from_index(index) - position).abs() < 1e-3
        );
    }
}

#[test]
fn each_mode_changes_the_selected_tone_alone() {
    let input = tones(&SOURCES, SECOND);
    for (method, (selected, pan)) in
        METHODS.into_iter().flat_map(|method| SOURCES.map(|source| (method, source)))
    {
        let [suppressed, isolated, enhanced] = ["suppress", "isolate", "enhance"]
            .map(|mode| render(&format!("panselect {method} mode={mode} pan={pan} beta=1"), &input));
        for (hz, _) in SOURCES {
            let gains = [&suppressed, &isolated, &enhanced].map(|output| tone_gain_db(output, &input, hz));
            let is_correct = if hz == selected {
                gains[0] < -40.0 && gains[1].abs() < 0.1 && (gains[2] - 6.02).abs() < 0.1
            } else {
                gains[0].abs() < 1.0 && gains[1] < -40.0 && gains[2].abs() < 1.0
            };
            assert!(is_correct, "{method} pan={pan}, {hz} Hz: {gains:?}");
        }
    }
}

#[test]
fn repanning_works_from_and_to_anywhere() {
    for method in METHODS {
        for (from, to) in [(0.0, 0.5), (-1.0, 1.0), (1.0, 0.0), (0.4, -1.0), (-0.6, -0.2)] {
            let other = if from > 0.0 { -0.7 } else { 0.7 };
            let input = tones(&[(700.0, from), (2900.0, other)], SECOND / 2);
            let output = render(&format!("panselect {method} mode=repan pan={from} target-pan={to}"), &input);
            assert!((tone_pan(&output, 700.0) - to).abs() < 0.03, "{method}: {from} to {to}");
            assert!(
                (tone_pan(&output, 2900.0) - other).abs() < 0.03
                    && tone_gain_db(&output, &input, 700.0).abs() < 0.5
            );
        }
    }
}

#[test]
fn suppress_plus_isolate_is_the_input() {
    let input = mix(&[tones(&SOURCES, SECOND), noise(1, 0.1, 2 * SECOND)]);
    for method in METHODS {
        let parts = ["suppress", "isolate"]
            .map(|mode| render(&format!("panselect {method} mode={mode} floor=0"), &input));
        assert!(error_db(&mix(&parts), &input) < -120.0, "{method}");
    }
}

#[test]
fn the_floor_is_the_gain_of_what_is_not_selected() {
    let input = tones(&SOURCES, SECOND / 2);
    for method in METHODS {
        let output = render(&format!("panselect {method} mode=isolate floor=0.1"), &input);
        assert!((tone_gain_db(&output, &input, 500.0) + 20.0).abs() < 0.1, "{method}");
    }
}

#[test]
fn the_depth_is_the_share_of_the_source_that_is_removed() {
    let input = tones(&SOURCES, SECOND / 2);
    for mode in LATENCY_MODES {
        let output = render(&format!("panselect depth=0.75 {mode}"), &input);
        assert!((tone_gain_db(&output, &input, 1300.0) + 12.04).abs() < 0.5, "{mode}");
    }
}

#[test]
fn equation_9_gives_the_wanted_rejection() {
    // A source at pan 0.5 has Ψ = 0.2929.
    let xi = -0.2929f64.powi(2) / (2.0 * 0.1f64.ln());
    let input = tones(&[(1000.0, 0.5)], SECOND / 2);
    let output = render(&format!("panselect method=published mode=isolate xi={xi}"), &input);
    assert!((tone_gain_db(&output, &input, 1000.0) + 20.0).abs() < 0.1);
}

#[test]
fn xi_sets_how_far_from_pan_a_source_is_selected() {
    let input = tones(&[(1000.0, 0.05)], SECOND);
    for method in METHODS {
        let gain = |xi| tone_gain_db(&render(&format!("panselect {method} xi={xi}"), &input), &input, 1000.0);
        assert!(
            gain(0.05) < -20.0 && gain(0.000_01) > -9.0,
            "{method}: {} and {}",
            gain(0.05),
            gain(0.000_01)
        );
    }
}

#[test]
fn a_voice_is_removed_wherever_it_is_and_however_roughly_it_is_aimed_at() {
    let voice = melody(1, 220.0, SECOND / 2);
    for pan in [-0.98, -0.5, 0.0, 0.3, 0.8] {
        let input = panned(&voice, pan - 0.02);
        assert!(level_db(&render(&format!("panselect pan={pan}"), &input), &input) < -20.0, "pan={pan}");
    }
}

#[test]
fn refined_does_not_take_anti_phase_sound_for_the_centre() {
    let input = panned(&noise(1, 0.3, SECOND / 2), 2.0);
    assert!(error_db(&render("panselect", &input), &input) < -60.0);
    assert!(level_db(&render("panselect method=published high-freq=0", &input), &input) < -20.0);
}

#[test]
fn karaoke_keeps_the_bass() {
    let input = tones(&[(60.0, 0.0), (1000.0, 0.0)], SECOND);
    for mode in LATENCY_MODES {
        let output = render(&format!("panselect {mode}"), &input);
        let [bass, voice] = [60.0, 1000.0].map(|hz| tone_gain_db(&output, &input, hz));
        // A 5 ms response cannot make a steep edge so low.
        let allowed = if mode.ends_with("low") { 1.5 } else { 0.2 };
        assert!(bass.abs() < allowed && voice < -40.0, "{mode}: {bass} and {voice} dB");
    }
}

#[test]
fn a_lone_source_at_the_delay_falls_by_25_db() {
    let voice = mix(&[speech(0, 2 * SECOND), melody(1, 220.0, 2 * SECOND), noise(1, 0.02, 2 * SECOND)]);
    for method in ["refined", "published"] {
        for (pan, milliseconds) in [(0.0, 0.1), (0.0, -0.5), (0.4, 1.0), (0.0, -2.0)] {
            let input = skewed(&panned(&voice, pan), 48.0 * milliseconds, 1.0);
            let output = render(
                &format!("panselect low-freq=0 high-freq=0 method={method} pan={pan} delay={milliseconds}"),
                &input,
            );
            let residual = level_db(steady(&output, 2), steady(&input, 2));
            assert!(residual < -25.0, "{method} at {milliseconds} ms: {residual}");
        }
    }
}

/// At 0.5 ms the two cannot be told apart at multiples of 2 kHz.
#[test]
fn a_centred_source_stays_when_a_delayed_one_is_removed() {
    let frequencies = [400.0, 1000.0, 1600.0, 2400.0, 3000.0, 5300.0];
    let centred = tones(&frequencies.map(|hz| (hz, 0.0)), 2 * SECOND);
    let input = mix(&[centred, skewed(&panned(&sine(700.0, 0.2, 2 * SECOND), 0.0), 24.0, 1.0)]);
    for method in ["refined", "published"] {
        let output = render(&format!("panselect method={method} delay=0.5"), &input);
        let gains = frequencies.map(|hz| tone_gain_db(&output, &input, hz));
        assert!(
            gains.iter().all(|gain| gain.abs() < 1.5) && tone_gain_db(&output, &input, 700.0) < -25.0,
            "{method}: {gains:?}"
        );
    }
}

#[test]
fn two_banded_instances_move_a_source_by_frequency() {
    let input = tones(&[(300.0, 0.0), (4000.0, 0.0)], SECOND);
    let low = render("panselect mode=repan target-pan=-0.5 high-freq=1000", &input);
    let output = render("panselect mode=repan target-pan=0.7 low-freq=1000", &low);
    assert!((tone_pan(&output, 300.0) + 0.5).abs() < 0.02 && (tone_pan(&output, 4000.0) - 0.7).abs() < 0.02);
}
