//! Compares the vectorised effects with their equations in plain `f64`, which run on an independent STFT.

use std::f64::consts::{FRAC_PI_4, PI};

use stereofield_testkit::*;

const SIZE: usize = 512;
const HOP: usize = 128;
const BINS: usize = SIZE / 2 + 1;
type Pair = [Complex64; 2];

#[track_caller]
fn assert_matches(effect: &str, mut change: impl FnMut(&mut [Pair])) {
    // The input ends before refined widening has learned any directions.
    let frames = 20 * HOP;
    let input = mix(&[
        panned(&melody(1, 300.0, frames), 0.3),
        panned(&noise(1, 0.1, frames), -0.4),
        noise(2, 0.02, 2 * frames),
    ]);
    let window = |n: usize| (PI * (n as f64 + 0.5) / SIZE as f64).sin();
    let margin = vec![0.0; 2 * (SIZE - HOP)];
    let padded = [&margin[..], &input, &margin].concat();
    let mut expected = vec![0.0f32; padded.len()];
    for start in (0..=padded.len() / 2 - SIZE).step_by(HOP) {
        let frame =
            |side| (0..SIZE).map(|n| padded[2 * (start + n) + side] * window(n) as f32).collect::<Vec<_>>();
        let mut bins: Vec<Pair> =
            spectrum(&frame(0)).into_iter().zip(spectrum(&frame(1))).map(Pair::from).collect();
        change(&mut bins);
        for side in 0..2 {
            let mut spectrum = Vec::from_iter(bins.iter().map(|pair| pair[side]));
            spectrum[0].im = 0.0;
            spectrum[BINS - 1].im = 0.0;
            for (n, sample) in inverse_spectrum(spectrum).iter().enumerate() {
                expected[2 * (start + n) + side] +=
                    (sample * window(n) * 2.0 * HOP as f64 / (SIZE * SIZE) as f64) as f32;
            }
        }
    }
    let actual = render(&format!("{effect} fft-size={SIZE} overlap=4 low-freq=0 high-freq=0"), &input);
    let error = error_db(&actual, &expected[margin.len()..][..input.len()]);
    assert!(error < -70.0, "{effect}: {error} dB");
}

fn step(seconds: f64) -> f64 {
    1.0 - (-(HOP as f64) / f64::from(RATE) / seconds).exp()
}

fn smooth<const N: usize>(means: &mut [f64; N], values: [f64; N], step: f64) {
    for (mean, value) in means.iter_mut().zip(values) {
        *mean += step * (value - *mean);
    }
}

/// Applies equation 19 to an angle from the left loudspeaker.
fn warp_angle(angle: f64, rho: f64) -> f64 {
    let pan = (angle / FRAC_PI_4 + 1.0).rem_euclid(4.0) - 2.0;
    let warped = if pan.abs() > 1.0 { pan } else { pan * (1.0 + rho) / (2.0 * rho * pan.abs() + 1.0 - rho) };
    angle + (warped - pan) * FRAC_PI_4
}

#[test]
fn published_widening() {
    for rho in [0.6, -0.4] {
        assert_matches(&format!("stereowiden method=published rho={rho}"), |bins| {
            for [left, right] in bins {
                let magnitude = left.norm().hypot(right.norm());
                let angle = warp_angle(right.norm().atan2(left.norm()), rho);
                *left = Complex64::from_polar(magnitude * angle.cos(), left.arg());
                *right = Complex64::from_polar(magnitude * angle.sin(), right.arg());
            }
        });
    }
}

#[test]
fn refined_widening() {
    // This is the first bin over 8 kHz that leaves a multiple of 32 bins below Nyquist.
    const GROUPED: usize = 96;
    let mut covariances = [[0.0; 3]; BINS];
    assert_matches("stereowiden rho=0.6", |bins| {
        let (alone, grouped) = bins.split_at_mut(GROUPED);
        for (group, covariance) in alone.chunks_mut(1).chain(grouped.chunks_mut(4)).zip(&mut covariances) {
            let product = |i: usize, j: usize| group.iter().map(|pair| (pair[i] * pair[j].conj()).re).sum();
            smooth(covariance, [product(0, 0), product(1, 1), product(0, 1)], step(0.010));
            let [a, b, c] = *covariance;
            let theta = 0.5 * (2.0 * c).atan2(a - b);
            let gap = (a - b).hypot(2.0 * c);
            let phi = ((a + b - gap).max(0.0) / (a + b + gap)).sqrt().atan().max(1e-6);
            for [left, right] in group {
                let x = theta + phi;
                let y = theta - phi;
                let first = (*right * y.cos() - *left * y.sin()) / (x - y).sin();
                let second = (*left * x.sin() - *right * x.cos()) / (x - y).sin();
                let x = warp_angle(x, 0.6);
                let y = warp_angle(y, 0.6);
                *left = first * x.cos() + second * y.cos();
                *right = first * x.sin() + second * y.sin();
            }
        }
    });
}

#[test]
fn published_selection() {
    assert_matches("panselect method=published mode=isolate psi0=0.1 xi=0.01 floor=0.05", |bins| {
        for pair in bins {
            let [left, right] = pair.map(Complex64::norm);
            let psi = (1.0 - 2.0 * left * right / (left * left + right * right)) * (right - left).signum();
            *pair = pair.map(|bin| bin * (0.05 + 0.95 * (-(psi - 0.1).powi(2) / 0.02).exp()));
        }
    });
}

/// Returns the network's correction factor for a bin's interference.
fn network(features: [f64; 20]) -> f64 {
    #[allow(clippy::approx_constant, reason = "a weight may fall near a constant by chance")]
    let (units, bias): ([[f64; 22]; 12], f64) = include!("../src/effects/panselect/weights.in");
    let octaves = |x: f64| (x.log2().floor() + x / x.log2().floor().exp2() - 1.0).clamp(-16.0, 16.0);
    let unit = |row: [f64; 22]| {
        (features.iter().zip(row).map(|(&feature, weight)| octaves(feature) * weight).sum::<f64>() + row[20])
            .max(0.0)
            * row[21]
    };
    (units.map(unit).iter().sum::<f64>() + bias).clamp(-4.0, 8.0).exp2()
}

#[test]
fn refined_selection() {
    // The range is from 180 Hz to 8 kHz, each rounded up to a multiple of eight bins.
    const FRAME: std::ops::Range<usize> = 8..88;
    let mut slow = [[0.0; 3]; BINS];
    let mut fast = [[0.0; 4]; BINS];
    let mut lasting = [[0.0; 2]; BINS];
    let mut recent = [[0.0]; BINS];
    let mut phrase = [0.0; 2];
    let mut lasting_frame = [0.0];
    let (sine, cosine) = (1.3 * FRAC_PI_4).sin_cos();
    assert_matches("panselect mode=isolate pan=0.3", |bins| {
        let mut rotated = Vec::new();
        for (([left, right], slow), fast) in bins.iter().zip(&mut slow).zip(&mut fast) {
            let u = left * cosine + right * sine;
            let v = right * cosine - left * sine;
            smooth(slow, [(u * v.conj()).re, v.norm_sqr(), u.norm_sqr()], step(0.8));
            let trust = (slow[1] / (1e-2 * slow[2])).min(1.0).powi(2);
            let e = u - v * (trust * slow[0] / slow[1]);
            smooth(fast, [e.norm_sqr(), v.norm_sqr(), (e * v.conj()).re, (e * v.conj()).im], step(0.03));
            rotated.push((e, v));
        }
        let three = |bin: usize, end: usize, of: &dyn Fn(usize) -> f64| {
            ((bin.saturating_sub(1)..end.min(bin + 2)).map(of).sum::<f64>() + of(bin)) / 2.0
        };
        let interference = |bin| {
            5.0 * three(bin, BINS, &|k| fast[k][1] + 0.5 * slow[k][1]) / three(bin, BINS, &|k| fast[k][0])
        };
        let magnitude = |bin: usize| rotated[bin].0.norm();
        let chosen = |bin| magnitude(bin) / (1.0 + interference(bin).powi(2));
        for bin in 0..FRAME.end {
            smooth(&mut recent[bin], [magnitude(bin)], step(0.1));
            smooth(&mut lasting[bin], [chosen(bin), magnitude(bin) - chosen(bin)], step(2.0));
        }
        let frame =
            [FRAME.map(magnitude).sum::<f64>(), FRAME.map(chosen).sum()].map(|sum| sum / FRAME.len() as f64);
        smooth(&mut phrase, frame, step(0.3));
        smooth(&mut lasting_frame, [frame[0]], step(2.0));
        let features = |bin: usize| {
            let [fast_e, fast_v] = [0, 1].map(|of| three(bin, BINS, &|k| fast[k][of]));
            let [re, im] =
                [2, 3].map(|of| three(bin, FRAME.end, &|k| fast[k][of]).powi(2) / (fast_e * fast_v));
            let wide = |of: &dyn Fn(usize) -> f64| {
                (bin.saturating_sub(12)..FRAME.end.min(bin + 12)).map(of).sum::<f64>() / 24.0
            };
            let (e, v) = rotated[bin];
            let [cross, slow_v, slow_u] = slow[bin];
            let powers = [e.norm_sqr(), v.norm_sqr(), fast_v, slow_v, slow_u].map(|power| power / fast_e);
            let magnitudes = [recent[bin][0], lasting[bin][0], lasting[bin][1], frame[0], lasting_frame[0]];
            let around = [wide(&magnitude), wide(&|k| rotated[k].1.norm()), wide(&|k| recent[k][0])];
            let [magnitudes, around] = [&magnitudes[..], &around]
                .map(|magnitudes| magnitudes.iter().map(|magnitude| magnitude / fast_e.sqrt()));
            let shares = [interference(bin), frame[1] / frame[0], phrase[1] / phrase[0]];
            let unexplained =
                [cross * cross / (slow_u * slow_v), re, re + im].map(|coherence| 1.001 - coherence);
            let kilohertz = (bin + 1) as f64 * 48.0 / SIZE as f64;
            let all = powers.into_iter().chain(magnitudes).chain(around).chain(shares).chain(unexplained);
            all.chain([kilohertz]).collect::<Vec<_>>().try_into().unwrap()
        };
        for (bin, pair) in bins.iter_mut().enumerate() {
            let interference = interference(bin) * if bin < FRAME.end { network(features(bin)) } else { 1.0 };
            let source = rotated[bin].0 / (1.0 + interference * interference);
            *pair = [source * cosine, source * sine];
        }
    });
}
