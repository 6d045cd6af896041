//! Tests the low-latency mode, in which an effect's gains become FIR filters.

use stereofield_dsp::Report;
use stereofield_testkit::*;

const LOW: &str = "latency-mode=low";

#[test]
fn a_lone_source_is_moved_exactly_at_every_rate() {
    let source = noise(1, 0.3, 20_000);
    for rate in [8_000, 44_100, 48_000, 192_000] {
        // Equation 19 takes 0.2 to 0.5.
        for effect in
            ["stereowiden rho=0.6", "panselect mode=repan pan=0.2 target-pan=0.5 low-freq=0 high-freq=0"]
        {
            let output = render_with(processor(&format!("{effect} {LOW}"), rate), &panned(&source, 0.2));
            let error = error_db(&output, &panned(&source, 0.5));
            assert!(error < -60.0, "{effect} at {rate} Hz: {error} dB");
        }
    }
}

/// With more overlap, every hop has a frame of its own.
#[test]
fn the_filters_separate_about_as_well_as_whole_frames() {
    let [low, middle, high] = [0, 1, 2].map(|seed| melody(seed, 220.0, 3 * SECOND));
    let place =
        |pans: [f64; 3]| mix(&[panned(&low, pans[0]), panned(&middle, pans[1]), panned(&high, pans[2])]);
    for (effect, ideal) in [
        ("stereowiden rho=0.6", [-0.5, 0.0, 8.0 / 11.0]),
        ("panselect mode=repan pan=0.4 target-pan=0.9", [-0.2, 0.0, 0.9]),
    ] {
        let [filters, frames] = ["", "overlap=4"].map(|overlap| {
            error_db(&render(&format!("{effect} {LOW} {overlap}"), &place([-0.2, 0.0, 0.4])), &place(ideal))
        });
        assert!(filters < frames + 1.0, "{effect}: {filters} dB against {frames} dB");
    }
}

/// The published method takes whole frames. Both methods move a lone source alike, so switching must not change the output.
#[test]
fn changing_between_filters_and_frames_leaves_no_trace() {
    let source = noise(1, 0.3, SECOND / 2);
    let mut widen = processor(&format!("stereowiden rho=0.6 {LOW}"), RATE);
    let input = panned(&source, 0.2);
    let mut output = vec![0.0; SECOND];
    let mut start = 0;
    for (index, frames) in [128, 128, 700, 129, 1500, 2000].into_iter().cycle().take(30).enumerate() {
        widen.try_set("method", (index % 2) as f64).unwrap();
        widen.process(&input[start..][..2 * frames], &mut output[start..][..2 * frames]);
        start += 2 * frames;
    }
    let output = &output[2 * widen.latency()..start];
    assert!(error_db(output, &panned(&source, 0.5)[..output.len()]) < -60.0);
}

/// With a floor, however small, each output's filters are designed by themselves.
#[test]
fn the_second_outputs_filters_follow_from_the_firsts() {
    let input = ensemble(SECOND / 2);
    for mode in ["suppress", "isolate", "enhance", "repan"] {
        for pan in [-1.0, -0.2, 0.4, 1.0] {
            let [derived, designed] = ["0", "1e-12"].map(|floor| {
                render(&format!("panselect {LOW} mode={mode} pan={pan} target-pan=0.7 floor={floor}"), &input)
            });
            assert!(error_db(&derived, &designed) < -100.0, "{mode} at {pan}");
        }
    }
}

#[test]
fn reports_describe_the_sound_and_not_the_gains() {
    let input = panned(&melody(1, 220.0, 2 * SECOND), 0.2);
    let mut output = vec![0.0; 4 * SECOND];
    let mut widen = processor(&format!("stereowiden rho=0.6 post-messages=true {LOW}"), RATE);
    widen.process(&input, &mut output);
    let Some(Report::PanHistograms { before, after, frames }) = widen.report() else {
        panic!("no histograms")
    };
    // The bars are 0.02 apart, from -1.
    assert!(before[60] > 0.99 && after[75] > 0.99 && frames == SECOND / 10);

    for (pan, removes_all) in [(0.0, true), (0.6, false)] {
        let mut select = processor(&format!("panselect pan={pan} {LOW}"), RATE);
        select.process(&panned(&melody(1, 220.0, 2 * SECOND), 0.0), &mut output);
        assert_eq!(matches!(select.report(), Some(Report::Warning(_))), removes_all);
    }
}
