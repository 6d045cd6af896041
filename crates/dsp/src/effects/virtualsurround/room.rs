//! A small, well-damped room: a few early reflections, each from its own direction, and a short diffuse tail.
//!
//! The room has a left and a right half, which the channels feed as they would a downmix. Nothing in it was measured.

use std::f32::consts::TAU;

use super::Plan;
use crate::hrtf::Hrtf;
use crate::hrtf::fir::FirDesigner;
use crate::spectral::convolver::{Convolver, Shape};
use crate::spectral::spectrum::Spectrum;

/// For each half: the delay in ms, the direction in degrees and the gain. The halves differ, so that the ears do too
/// when a sound is in the centre.
const REFLECTIONS: [[(f32, f32, f32); 6]; 2] = [
    [
        (6.1, -65.0, 0.36),
        (9.7, 50.0, -0.3),
        (13.3, -110.0, 0.27),
        (16.9, 155.0, 0.22),
        (21.1, -20.0, -0.2),
        (25.7, 95.0, 0.16),
    ],
    [
        (7.3, 70.0, -0.36),
        (10.9, -45.0, 0.3),
        (14.7, 115.0, 0.27),
        (18.1, -150.0, -0.22),
        (22.9, 25.0, 0.2),
        (27.1, -90.0, 0.16),
    ],
];
const TAIL_FROM_SECONDS: f32 = 0.012;
const SECONDS: f32 = 0.12;
/// The tail would take this long to fall by 60 dB.
const REVERBERATION_SECONDS: f32 = 0.22;
/// The tail is a pulse of random sign and time in each short interval, which sounds as smooth as noise.
const PULSES_PER_SECOND: f32 = 2000.0;
const PULSE_GAIN: f32 = 0.06;
/// Reflections in the bass would only colour the sound, and walls swallow the treble.
const BAND_HZ: [f32; 2] = [250.0, 7000.0];

/// From the two halves to the two ears. Between 1 and 2 kHz each half passes about the power that it is given.
pub(super) fn convolver(plan: &Plan, head: &Hrtf) -> Convolver {
    let frames = |seconds: f32| (seconds * plan.rate as f32) as usize;
    let taps = frames(SECONDS);
    let mut convolver = Convolver::new(Shape { inputs: 2, outputs: 2, hop: plan.hop, taps, fade: 1 });
    let (mut fir_designer, mut ears) =
        (FirDesigner::new(plan.taps, plan.lead), [(); 2].map(|()| Spectrum::new(plan.bins())));
    let mut random = fastrand::Rng::with_seed(1);
    for (half, reflections) in REFLECTIONS.iter().enumerate() {
        let mut responses = [(); 2].map(|()| tail(&mut random, plan.rate as f32, taps));
        for &(milliseconds, degrees, gain) in reflections {
            head.frequency_response(degrees, plan.bin_hz(), &mut ears);
            let start = frames(milliseconds / 1000.0).saturating_sub(plan.lead);
            for (response, ear) in responses.iter_mut().zip(&ears) {
                response[start..]
                    .iter_mut()
                    .zip(fir_designer.design(ear))
                    .for_each(|(sum, tap)| *sum += gain * tap);
            }
        }
        for (ear, response) in responses.iter_mut().enumerate() {
            limit_band(response, plan.rate as f32);
            convolver.set_filter(half, ear, response);
        }
    }
    convolver
}

fn tail(random: &mut fastrand::Rng, rate: f32, taps: usize) -> Vec<f32> {
    let mut response = vec![0.0; taps];
    for pulse in 0..((SECONDS - TAIL_FROM_SECONDS) * PULSES_PER_SECOND) as usize {
        let age = (pulse as f32 + random.f32()) / PULSES_PER_SECOND;
        let gain =
            PULSE_GAIN * 1e-3_f32.powf(age / REVERBERATION_SECONDS) * if random.bool() { 1.0 } else { -1.0 };
        response[(((TAIL_FROM_SECONDS + age) * rate) as usize).min(taps - 1)] += gain;
    }
    response
}

/// With one pole at each edge.
fn limit_band(response: &mut [f32], rate: f32) {
    let [low, high] = BAND_HZ.map(|hz| 1.0 - (-TAU * hz / rate).exp());
    let (mut bass, mut dull) = (0.0, 0.0);
    for tap in response {
        dull += high * (*tap + 1e-15 - dull);
        bass += low * (dull - bass);
        *tap = dull - bass;
    }
}
