//! Measurements of level, error, tones and clicks.

use std::f64::consts::{PI, TAU};

use ebur128::{EbuR128, Mode};

use crate::fourier::{Complex64, phasors};
use crate::signals::{channel, scaled};
use crate::{RATE, SECOND};

pub fn energy(signal: &[f32]) -> f64 {
    signal.iter().map(|&x| f64::from(x).powi(2)).sum()
}

/// Returns the largest magnitude, or NaN if any sample is NaN.
pub fn peak(signal: &[f32]) -> f32 {
    signal.iter().map(|x| x.abs()).max_by(f32::total_cmp).unwrap_or(0.0)
}

/// Returns the highest true peak of any channel, by the ITU-R BS.1770 meter of the `ebur128` crate.
pub fn true_peak(signal: &[f32], channels: usize, rate: u32) -> f64 {
    let mut meter = EbuR128::new(channels as u32, rate, Mode::TRUE_PEAK).expect("a supported format");
    meter.add_frames_f32(signal).expect("whole frames");
    (0..channels as u32).map(|index| meter.true_peak(index).expect("a channel")).fold(0.0, f64::max)
}

/// Returns the integrated loudness by ITU-R BS.1770.
pub fn lufs(signal: &[f32], channels: usize) -> f64 {
    let mut meter = EbuR128::new(channels as u32, RATE, Mode::I).expect("a supported format");
    meter.add_frames_f32(signal).expect("whole frames");
    meter.loudness_global().expect("the meter has this mode")
}

/// Returns the loudness of the loudest 400 ms.
pub fn max_momentary_lufs(signal: &[f32], channels: usize) -> f64 {
    let mut meter = EbuR128::new(channels as u32, RATE, Mode::M).expect("a meter");
    let momentary =
        |piece| meter.add_frames_f32(piece).and_then(|()| meter.loudness_momentary()).expect("a reading");
    signal.chunks(480 * channels).map(momentary).fold(f64::MIN, f64::max)
}

/// Returns stereo sound scaled to a loudness.
pub fn at_lufs(loudness: f64, stereo: &[f32]) -> Vec<f32> {
    scaled(stereo, 10_f64.powf((loudness - lufs(stereo, 2)) / 20.0) as f32)
}

/// Returns the gain in dB from a stereo `input` to its `output`, in each second.
pub fn gains_by_second(output: &[f32], input: &[f32]) -> Vec<f64> {
    output.chunks(2 * SECOND).zip(input.chunks(2 * SECOND)).map(|(out, dry)| level_db(out, dry)).collect()
}

pub fn amplitude_db(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}

/// Returns the level of `signal` relative to `reference`.
pub fn level_db(signal: &[f32], reference: &[f32]) -> f64 {
    10.0 * (energy(signal) / energy(reference)).log10()
}

/// Returns the level of the difference relative to `expected`.
#[track_caller]
pub fn error_db(actual: &[f32], expected: &[f32]) -> f64 {
    assert_eq!(actual.len(), expected.len(), "lengths differ");
    level_db(&actual.iter().zip(expected).map(|(a, b)| a - b).collect::<Vec<_>>(), expected)
}

/// Returns the middle half, which is free of the transients at both ends.
pub fn steady(signal: &[f32], channels: usize) -> &[f32] {
    let quarter = signal.len() / channels / 4 * channels;
    &signal[quarter..3 * quarter]
}

/// Returns the amplitude and phase of one frequency in the middle half of a mono signal.
pub fn tone_at(rate: u32, mono: &[f32], hz: f64) -> Complex64 {
    let middle = steady(mono, 1);
    let length = middle.len() as f64;
    let window = phasors(PI / length).map(|phasor| phasor.im * phasor.im);
    let terms = middle
        .iter()
        .zip(window)
        .zip(phasors(-TAU * hz / f64::from(rate)))
        .map(|((&x, weight), phasor)| phasor * (f64::from(x) * weight));
    terms.sum::<Complex64>() * 4.0 / length
}

pub fn tone(mono: &[f32], hz: f64) -> Complex64 {
    tone_at(RATE, mono, hz)
}

fn tone_pair(stereo: &[f32], hz: f64) -> [f64; 2] {
    [0, 1].map(|index| tone(&channel(stereo, index, 2), hz).norm())
}

pub fn tone_pan(stereo: &[f32], hz: f64) -> f64 {
    let [left, right] = tone_pair(stereo, hz);
    4.0 / PI * right.atan2(left) - 1.0
}

/// Returns how much one frequency's energy, summed over both channels, has changed.
pub fn tone_gain_db(output: &[f32], input: &[f32], hz: f64) -> f64 {
    let [after, before] = [output, input].map(|stereo| tone_pair(stereo, hz)).map(|[l, r]| l.hypot(r));
    amplitude_db(after / before)
}

/// Returns the normalised correlation of the two channels at lag zero.
pub fn correlation(stereo: &[f32]) -> f64 {
    let cross: f64 = stereo.chunks(2).map(|frame| f64::from(frame[0]) * f64::from(frame[1])).sum();
    cross / (energy(&channel(stereo, 0, 2)) * energy(&channel(stereo, 1, 2))).sqrt()
}

/// Returns the largest click in a signal that should hold only a sine at `hz`, whose level may vary slowly.
///
/// A notch removes the sine. A step passes through it at about its own height.
pub fn click(signal: &[f32], channels: usize, hz: f64) -> f32 {
    let notch = 2.0 * (TAU * hz / f64::from(RATE)).cos() as f32;
    let triples = signal.iter().zip(&signal[channels..]).zip(&signal[2 * channels..]);
    peak(&triples.map(|((a, b), c)| a - notch * b + c).collect::<Vec<_>>())
}

/// Returns whether any floating-point result on this thread was too small to be a normal number while `work` ran.
pub fn underflows(work: impl FnOnce()) -> bool {
    const FE_UNDERFLOW: i32 = if cfg!(target_arch = "aarch64") { 0x08 } else { 0x10 };
    // SAFETY: both only touch the status flags of this thread's floating-point unit.
    unsafe extern "C" {
        safe fn feclearexcept(flags: i32) -> i32;
        safe fn fetestexcept(flags: i32) -> i32;
    }
    feclearexcept(FE_UNDERFLOW);
    work();
    fetestexcept(FE_UNDERFLOW) != 0
}
