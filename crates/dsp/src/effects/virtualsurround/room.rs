//! A small, well-damped room: a few early reflections, each from its own direction, and a short diffuse tail.
//!
//! The room has a left and a right half, which the channels feed as they would a downmix. Nothing in it was measured.

use std::f32::consts::TAU;

use super::sizes::Sizes;
use crate::hrtf::Hrtf;
use crate::hrtf::fir::FirDesigner;
use crate::spectral::long_convolver::LongConvolver;
use crate::spectral::spectrum::Spectrum;

struct Reflection {
    milliseconds: f32,
    degrees: f32,
    gain: f32,
}

/// The reflections of each half. The halves differ, so that a centred sound reaches the two ears differently.
const REFLECTIONS: [[Reflection; 6]; 2] = [
    [
        Reflection { milliseconds: 6.1, degrees: -65.0, gain: 0.36 },
        Reflection { milliseconds: 9.7, degrees: 50.0, gain: -0.3 },
        Reflection { milliseconds: 13.3, degrees: -110.0, gain: 0.27 },
        Reflection { milliseconds: 16.9, degrees: 155.0, gain: 0.22 },
        Reflection { milliseconds: 21.1, degrees: -20.0, gain: -0.2 },
        Reflection { milliseconds: 25.7, degrees: 95.0, gain: 0.16 },
    ],
    [
        Reflection { milliseconds: 7.3, degrees: 70.0, gain: -0.36 },
        Reflection { milliseconds: 10.9, degrees: -45.0, gain: 0.3 },
        Reflection { milliseconds: 14.7, degrees: 115.0, gain: 0.27 },
        Reflection { milliseconds: 18.1, degrees: -150.0, gain: -0.22 },
        Reflection { milliseconds: 22.9, degrees: 25.0, gain: 0.2 },
        Reflection { milliseconds: 27.1, degrees: -90.0, gain: 0.16 },
    ],
];
const TAIL_START_SECONDS: f32 = 0.012;
const LENGTH_SECONDS: f32 = 0.12;
/// The tail would take this long to fall by 60 dB.
const REVERBERATION_SECONDS: f32 = 0.16;
/// The tail is velvet noise: one pulse of random sign and time in each short interval.
const PULSES_PER_SECOND: f32 = 2000.0;
const PULSE_GAIN: f32 = 0.09;
/// Reflections in the bass would only colour the sound, and walls absorb the treble.
const BAND_HZ: [f32; 2] = [250.0, 7000.0];

/// Returns the filters from the two halves to the two ears. Each half has a power gain of about 1 from 1 to 2 kHz.
pub(super) fn convolver(sizes: &Sizes, hrtf: &Hrtf) -> LongConvolver {
    let frames = |seconds: f32| (seconds * sizes.rate as f32) as usize;
    let taps = frames(LENGTH_SECONDS);
    let mut fir_designer = FirDesigner::new(sizes.taps, sizes.lead);
    let mut ears = Spectrum::pair(sizes.bins());
    let mut random = fastrand::Rng::with_seed(1);
    let filters = REFLECTIONS.each_ref().map(|reflections| {
        let mut responses = [(); 2].map(|()| tail(&mut random, sizes.rate as f32, taps));
        for &Reflection { milliseconds, degrees, gain } in reflections {
            hrtf.frequency_response(degrees, sizes.bin_hz(), &mut ears);
            let start = frames(milliseconds / 1000.0).saturating_sub(sizes.lead);
            for (response, ear) in responses.iter_mut().zip(&ears) {
                for (sum, tap) in response[start..].iter_mut().zip(fir_designer.design(ear)) {
                    *sum += gain * tap;
                }
            }
        }
        for response in &mut responses {
            limit_band(response, sizes.rate as f32);
        }
        responses
    });
    LongConvolver::new(&filters, sizes.hop, sizes.rate)
}

/// Returns a fit to the power gain of a half of the room, on average around a frequency.
pub(super) fn power_at(hz: f32) -> f32 {
    let [low, high] = BAND_HZ.map(|edge| (hz / edge).powi(2));
    1.1 * low / (1.0 + low) / (1.0 + high)
}

/// Returns the impulse response of the diffuse tail.
fn tail(random: &mut fastrand::Rng, rate: f32, taps: usize) -> Vec<f32> {
    let mut response = vec![0.0; taps];
    for pulse in 0..((LENGTH_SECONDS - TAIL_START_SECONDS) * PULSES_PER_SECOND) as usize {
        let age = (pulse as f32 + random.f32()) / PULSES_PER_SECOND;
        let gain =
            PULSE_GAIN * 1e-3_f32.powf(age / REVERBERATION_SECONDS) * if random.bool() { 1.0 } else { -1.0 };
        response[(((TAIL_START_SECONDS + age) * rate) as usize).min(taps - 1)] += gain;
    }
    response
}

/// Filters a response to `BAND_HZ`, with one pole at each edge.
fn limit_band(response: &mut [f32], rate: f32) {
    let [low, high] = BAND_HZ.map(|hz| 1.0 - (-TAU * hz / rate).exp());
    let mut bass = 0.0;
    let mut low_passed = 0.0;
    for tap in response {
        low_passed += high * (*tap + 1e-15 - low_passed);
        bass += low * (low_passed - bass);
        *tap = low_passed - bass;
    }
}
