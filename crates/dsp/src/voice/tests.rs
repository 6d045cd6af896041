//! Compares the features and the gains with those that the training code computes, and checks when the network runs.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;
use std::ops::Range;

use stereofield_testkit::{RATE, from_bytes, noise};

use super::bands::Mask;
use super::features::{CELLS, FEATURES, feature_index};
use super::*;
use crate::spectral::framing::Framing;

/// `training/voice/reference.py` writes this file. For each latency mode and each of [`FRAMES`], it holds the features,
/// and then three gains for each target.
const REFERENCE: &[u8] = include_bytes!("reference.f32");
const FRAMES: [usize; 2] = [2, 29];

/// Returns one frame of the script's test signal: a vowel with vibrato near the centre, a tone on the left, one in the
/// side, and noise.
fn sound(frame: usize) -> [f32; 2] {
    let time = frame as f64 / f64::from(RATE);
    let phase = TAU * 220.0 * time + 1.5 * (TAU * 5.5 * time).sin();
    let voice: f64 = (1..=20).map(f64::from).map(|harmonic| 0.1 * (harmonic * phase).sin() / harmonic).sum();
    let noise = |seed: u64| 0.02 * ((frame as u64 + seed).pow(3) % 65_521) as f64 / 65_521.0 - 0.01;
    let reversed_tone = 0.03 * (TAU * 1210.0 * time).sin();
    let left = voice + 0.05 * (TAU * 523.0 * time).sin() + reversed_tone + noise(1000);
    [left, 0.9 * voice - reversed_tone + noise(50_000)].map(|x| x as f32)
}

#[test]
fn features_and_gains_match_the_training_code_in_every_mode() {
    let reference = from_bytes(REFERENCE);
    let mut expected = reference.iter();
    for (size, span, hop) in [(2048, 2048, 1024), (2048, 256, 128), (4096, 4096, 1024)] {
        let mut detector = VoiceDetector::new(&Framing { rate: RATE, size, span, hop }, false);
        for start in (0..(FRAMES[1] + 1) * 1024).step_by(hop) {
            let (left, right): (Vec<_>, Vec<_>) =
                (start..start + hop).map(|frame| sound(frame).into()).unzip();
            detector.push([&left, &right], [FRAC_1_SQRT_2; 2], Input::Unrelated);
            if !detector.has_new_mask() || !FRAMES.contains(&(start / 1024)) {
                continue;
            }
            let scale = detector.extractors.len();
            let features = detector.extractors[scale - 1].features.values();
            let features = (0..FEATURES).map(|feature| {
                (0..CELLS * scale).map(|cell| features[feature_index(feature, cell, scale)]).collect()
            });
            let masks = detector.masks();
            let gains =
                masks.iter().flat_map(|Mask { gains, .. }| [&gains.mid, &gains.side_to_mid, &gains.side]);
            for (row, actual) in
                features.chain(gains.map(|gains| gains[..CELLS * scale].to_vec())).enumerate()
            {
                let errors =
                    Vec::from_iter(actual.iter().map(|actual| (actual - expected.next().unwrap()).abs()));
                let worst = errors.iter().copied().fold(0.0, f32::max);
                let mean = errors.iter().sum::<f32>() / errors.len() as f32;
                // The training code multiplies in floats, and this one in 8 bits.
                let (max_worst, max_mean) = if row < FEATURES { (2e-3, 2e-3) } else { (0.1, 0.02) };
                assert!(
                    worst < max_worst && mean < max_mean,
                    "span {span}, row {row} at {start}: {worst}, {mean}"
                );
            }
        }
    }
    assert!(expected.next().is_none());
}

#[test]
fn the_network_rests_on_every_second_frame_only_while_no_voice_is_near() {
    let framing = Framing::balanced(RATE);
    let mut detector = VoiceDetector::new(&framing, false);
    let hiss = noise(1, 0.01, 2 * framing.hop * 300);
    let mut changes = |hops: Range<usize>, sound: &dyn Fn(usize) -> [f32; 2]| {
        let has_changed = |hop: &usize| {
            let frames = hop * framing.hop..(hop + 1) * framing.hop;
            let (left, right): (Vec<_>, Vec<_>) = frames.map(|frame| sound(frame).into()).unzip();
            let before = detector.masks()[0].logits.to_vec();
            detector.push([&left, &right], [FRAC_1_SQRT_2; 2], Input::Unrelated);
            *detector.masks()[0].logits != before
        };
        hops.filter(has_changed).count()
    };
    let hiss = |frame| [hiss[2 * frame], hiss[2 * frame + 1]];
    assert_eq!(changes(0..90, &hiss), 90);
    changes(90..200, &hiss);
    assert_eq!(changes(200..300, &hiss), 50);
    assert!(changes(0..30, &sound) >= 28);
}
