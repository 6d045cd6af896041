//! Tests azimuth, magnitude and clarity against the paper's definitions.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use stereofield_dsp::azimuth::AzimuthAnalyzer;
use stereofield_testkit::*;

/// Returns the pan, magnitude and clarity of a tone with these complex amplitudes, in the middle of a bin.
fn analyze(left: Complex64, right: Complex64) -> [f64; 3] {
    const BIN: usize = 500;
    let mut analyzer = AzimuthAnalyzer::new(RATE).unwrap();
    let step = TAU * BIN as f64 * f64::from(analyzer.bin_hz()) / f64::from(RATE);
    let sample = |n: usize| [left, right].map(|gain| (gain * Complex64::cis(step * n as f64)).re as f32);
    let input: Vec<f32> = (0..2 * analyzer.hop()).flat_map(sample).collect();
    let mut last = [f32::NAN; 3];
    analyzer.push(&input, |frame| last = [frame.pan[BIN], frame.magnitude[BIN], frame.clarity[BIN]]);
    last.map(f64::from)
}

#[test]
fn agrees_with_a_search_over_all_azimuths() {
    check_property(100, (0.3..1.0, 0.3..1.0, -PI..PI, -PI..PI), |(a, b, phase, difference)| {
        let left = Complex64::from_polar(a, phase);
        let right = Complex64::from_polar(b, phase + difference);
        let magnitude_at = |pan: f64| {
            let (sine, cosine) = ((pan + 1.0) * FRAC_PI_4).sin_cos();
            (left * cosine + right * sine).norm()
        };
        let pans = (-2000..2000).map(|step| f64::from(step) / 1000.0);
        let best = pans.max_by(|x, y| magnitude_at(*x).total_cmp(&magnitude_at(*y))).unwrap();
        let [pan, magnitude, clarity] = analyze(left, right);
        assert!(((pan - best + 2.0).rem_euclid(4.0) - 2.0).abs() < 1e-3, "{pan} for {best}");
        assert!((magnitude - magnitude_at(best)).abs() < 1e-4);
        assert!((clarity - 0.5 * ((2.0 * difference).cos() + 1.0)).abs() < 1e-3);
    });
}

#[test]
fn hard_panned_anti_phase_and_quadrature_bins_are_right() {
    let half = Complex64::from(0.5);
    let none = Complex64::ZERO;
    let quadrature = half * Complex64::cis(FRAC_PI_2);
    let near = |a: [f64; 3], b: [f64; 3]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 2e-3);
    assert!(near(analyze(half, none), [-1.0, 0.5, 1.0]));
    assert!(near(analyze(none, half), [1.0, 0.5, 1.0]));
    assert!(near(analyze(half, quadrature * 1e-4), [-1.0, 0.5, 1.0]), "a faint channel has no phase");
    assert!(near(analyze(half, -half).map(f64::abs), [2.0, 0.5f64.sqrt(), 1.0]));
    assert!(near(analyze(half, quadrature * 0.5), [-1.0, 0.5, 0.0]));
    assert!(near(analyze(none, none), [0.0, 0.0, 1.0]));
}

#[test]
fn block_sizes_bad_samples_and_earlier_sound_do_not_matter() {
    let mut analyzer = AzimuthAnalyzer::new(44_100).unwrap();
    let mut frames = |input: &[f32], block: usize| {
        let mut all = Vec::new();
        analyzer.reset();
        for block in input.chunks(2 * block) {
            analyzer.push(block, |frame| all.push([frame.pan, frame.magnitude, frame.clarity].concat()));
        }
        all
    };
    let mut input = noise(1, 0.5, 20_000);
    input[777] = 0.0;
    let whole = frames(&input, 10_000);
    input[777] = f32::NAN;
    assert_eq!(whole.len(), 9);
    assert!([1, 333, 1024].iter().all(|&block| frames(&input, block) == whole));
    assert!(AzimuthAnalyzer::new(0).is_err());
}
