//! Test signals, and functions that combine and convert them.

use std::f64::consts::{PI, TAU};

use crate::fourier::{Complex64, inverse_spectrum, phasors, spectrum};
use crate::{RATE, SECOND};

pub fn sine_at(rate: u32, hz: f64, amplitude: f64, frames: usize) -> Vec<f32> {
    phasors(TAU * hz / f64::from(rate)).take(frames).map(|phasor| (amplitude * phasor.im) as f32).collect()
}

pub fn sine(hz: f64, amplitude: f64, frames: usize) -> Vec<f32> {
    sine_at(RATE, hz, amplitude, frames)
}

/// Returns uniform white noise within ±`peak`.
pub fn noise(seed: u64, peak: f32, samples: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..samples).map(|_| peak * (2.0 * random.f32() - 1.0)).collect()
}

/// Pans a mono signal with the energy-preserving law.
pub fn panned(mono: &[f32], pan: f64) -> Vec<f32> {
    let angle = (pan + 1.0) * PI / 4.0;
    let gains = [angle.cos(), angle.sin()];
    mono.iter().flat_map(|&x| gains.map(|gain| (gain * f64::from(x)) as f32)).collect()
}

pub fn mix(signals: &[Vec<f32>]) -> Vec<f32> {
    (0..signals[0].len()).map(|n| signals.iter().map(|signal| signal[n]).sum()).collect()
}

pub fn scaled(signal: &[f32], gain: f32) -> Vec<f32> {
    signal.iter().map(|x| x * gain).collect()
}

/// Returns a stereo mix of sines of amplitude 0.2, each given as (Hz, pan).
pub fn tones(sources: &[(f64, f64)], frames: usize) -> Vec<f32> {
    mix(&sources.iter().map(|&(hz, pan)| panned(&sine(hz, 0.2, frames), pan)).collect::<Vec<_>>())
}

pub fn interleave(channels: &[Vec<f32>]) -> Vec<f32> {
    (0..channels[0].len()).flat_map(|n| channels.iter().map(move |channel| channel[n])).collect()
}

pub fn channel(signal: &[f32], index: usize, channels: usize) -> Vec<f32> {
    signal.iter().skip(index).step_by(channels).copied().collect()
}

/// Returns a synthetic mono instrument: decaying harmonic notes, five a second, from `lowest_hz` up.
pub fn melody(seed: u64, lowest_hz: f64, frames: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    let length = RATE as usize / 5;
    let mut samples = Vec::new();
    while samples.len() < frames {
        let step = TAU * lowest_hz * (f64::from(random.u8(0..13)) / 12.0).exp2() / f64::from(RATE);
        samples.extend(phasors(step).take(length).enumerate().map(|(n, fundamental)| {
            let age = n as f64 / length as f64;
            let envelope = (40.0 * age).min(1.0) * (1.0 - age);
            let harmonics = std::iter::successors(Some(fundamental), |harmonic| Some(harmonic * fundamental));
            let partials = (1..=8).zip(harmonics).map(|(k, harmonic)| harmonic.im / f64::from(k));
            (0.15 * envelope * partials.sum::<f64>()) as f32
        }));
    }
    samples.truncate(frames);
    samples
}

/// Returns a synthetic stereo mix: four instruments at pans -0.6, -0.2, 0 and 0.4, over faint diffuse noise.
pub fn ensemble(frames: usize) -> Vec<f32> {
    let parts = [(1, 110.0, 0.0), (2, 220.0, -0.2), (3, 440.0, 0.4), (4, 880.0, -0.6)];
    let instruments = parts.map(|(seed, lowest_hz, pan)| panned(&melody(seed, lowest_hz, frames), pan));
    mix(&[mix(&instruments), noise(5, 0.002, 2 * frames)])
}

/// Returns an instrument at pan 0.3, and noise at -0.4.
pub fn music(frames: usize) -> Vec<f32> {
    mix(&[panned(&melody(1, 300.0, frames), 0.3), panned(&noise(2, 0.05, frames), -0.4)])
}

/// Returns half a second of two instruments, at pans -0.8 and 0.
pub fn duet() -> Vec<f32> {
    mix(&[panned(&melody(1, 220.0, SECOND / 2), -0.8), panned(&melody(2, 330.0, SECOND / 2), 0.0)])
}

/// Returns real mono speech: the loudspeaker test of `alsa-utils`, from the `first` recording on.
pub fn speech(first: usize, frames: usize) -> Vec<f32> {
    const WAV_HEADER: usize = 44;
    let names = ["Front_Center", "Rear_Left", "Side_Right", "Front_Left", "Rear_Center", "Side_Left"];
    let read =
        |name| std::fs::read(format!("/usr/share/sounds/alsa/{name}.wav")).expect("alsa-utils is installed");
    let recordings = names.into_iter().cycle().skip(first).map(read);
    let samples = recordings.flat_map(|bytes| bytes[WAV_HEADER..].as_chunks().0.to_vec());
    samples.map(|bytes| f32::from(i16::from_le_bytes(bytes)) / 32768.0).take(frames).collect()
}

/// Returns surround sound with speech in the centre, instruments in the front pair, and noise in the other channels.
pub fn film(channels: usize, frames: usize) -> Vec<f32> {
    let front = ensemble(frames);
    let first = [channel(&front, 0, 2), channel(&front, 1, 2), speech(0, frames)];
    let others = (3..channels).map(|index| noise(index as u64, 0.02, frames));
    interleave(&Vec::from_iter(first.into_iter().chain(others)))
}

/// Encodes samples as F32LE.
pub fn to_bytes(samples: &[f32]) -> Vec<u8> {
    samples.iter().flat_map(|sample| sample.to_le_bytes()).collect()
}

pub fn from_bytes(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample)).collect()
}

/// Delays a signal of even length by any fraction of a frame. The end wraps around to the start.
pub fn delayed(mono: &[f32], frames: f64) -> Vec<f32> {
    let shifts = phasors(-TAU * frames / mono.len() as f64);
    let bins = spectrum(mono).into_iter().zip(shifts).map(|(bin, shift)| bin * shift);
    from_spectrum(bins.collect(), mono.len(), mono.len())
}

/// Resamples a signal. Its new length must be a whole, even number of frames.
pub fn resampled(mono: &[f32], rate: u32) -> Vec<f32> {
    from_spectrum(spectrum(mono), mono.len(), mono.len() * rate as usize / SECOND)
}

/// Returns `frames` samples from the spectrum of `length` samples.
fn from_spectrum(mut bins: Vec<Complex64>, length: usize, frames: usize) -> Vec<f32> {
    bins.resize(frames / 2, Complex64::ZERO);
    bins.push(Complex64::ZERO);
    inverse_spectrum(bins).iter().map(|sample| (sample / length as f64) as f32).collect()
}

/// Delays the right channel by `frames`, and multiplies it by `gain`.
pub fn skewed(stereo: &[f32], frames: f64, gain: f32) -> Vec<f32> {
    interleave(&[channel(stereo, 0, 2), scaled(&delayed(&channel(stereo, 1, 2), frames), gain)])
}
