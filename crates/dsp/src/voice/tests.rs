//! The cues and the gains, against what the training code computes for the same sound.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;

use stereofield_testkit::{RATE, from_bytes};

use super::cues::CUES;
use super::*;

/// Written by `training/voice/reference.py`: the cues and then the three gains, at two frames.
const REFERENCE: &[u8] = include_bytes!("reference.f32");
const FRAMES: [usize; 2] = [2, 29];

/// A vowel with vibrato near the centre, a steady tone on the left, and noise. The script makes the same.
fn sound(frame: usize) -> [f32; 2] {
    let time = frame as f64 / f64::from(RATE);
    let phase = TAU * 220.0 * time + 1.5 * (TAU * 5.5 * time).sin();
    let voice: f64 = (1..=20).map(f64::from).map(|harmonic| 0.1 * (harmonic * phase).sin() / harmonic).sum();
    let noise = |seed: u64| 0.02 * ((frame as u64 + seed).pow(3) % 65_521) as f64 / 65_521.0 - 0.01;
    [voice + 0.05 * (TAU * 523.0 * time).sin() + noise(1000), 0.9 * voice + noise(50_000)].map(|x| x as f32)
}

#[test]
fn cues_and_gains_match_the_training_code() {
    let reference = from_bytes(REFERENCE);
    let mut expected = reference.chunks(CELLS);
    let mut compare = |name: String, actual: &[f32]| {
        let errors =
            actual.iter().zip(expected.next().unwrap()).map(|(actual, expected)| (actual - expected).abs());
        let worst = errors.max_by(f32::total_cmp).unwrap();
        assert!(worst < 2e-3, "{name} is off by {worst}");
    };
    let framing = Framing::balanced(RATE);
    let mut detector = VoiceDetector::new(&framing);
    for frame in 0..=FRAMES[1] {
        let hop = frame * framing.hop..(frame + 1) * framing.hop;
        let (left, right): (Vec<_>, Vec<_>) = hop.map(|frame| sound(frame).into()).unzip();
        detector.listen(&left, &right, [FRAC_1_SQRT_2; 2]);
        if FRAMES.contains(&frame) {
            for cue in 0..CUES {
                let vectors = detector.cues.values().chunks(LANES).skip(cue).step_by(CUES);
                compare(format!("cue {cue} of frame {frame}"), &vectors.collect::<Vec<_>>().concat());
            }
            for (index, gains) in detector.network.gains.each_mut().into_iter().enumerate() {
                compare(format!("gain {index} of frame {frame}"), gains);
            }
        }
    }
    assert!(expected.next().is_none());
}
