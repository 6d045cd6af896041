//! Changes the sample rate of an impulse response, and keeps its frequency response.

use std::f64::consts::TAU;

use num_complex::Complex32;
use realfft::RealFftPlanner;

use crate::fade::ease;

/// The share of the band, below the lower Nyquist frequency, over which the response fades out. A sharp edge would ring.
const EDGE: f32 = 0.05;

/// Pads the response to a time that is a whole number of samples at both rates, and moves its spectrum to the new length.
/// The result is `delay` of its own samples late.
pub(super) fn resampled(taps: &[f32], from_rate: u32, to_rate: u32, delay: f64) -> Vec<f32> {
    if from_rate == to_rate {
        return [&vec![0.0; delay.round() as usize], taps].concat();
    }
    let divisor = num_integer::gcd(from_rate, to_rate);
    let [from_unit, to_unit] = [from_rate, to_rate].map(|rate| (rate / divisor) as usize);
    // The response rings on for a few samples, and what rings before its start must not wrap around into its end.
    let length = taps.len() + 64 + (delay as usize * from_unit).div_ceil(to_unit);
    let units = (length + 256).div_ceil(from_unit).next_power_of_two();
    let mut planner = RealFftPlanner::new();
    let forward = planner.plan_fft_forward(units * from_unit);
    let inverse = planner.plan_fft_inverse(units * to_unit);

    let mut padded = forward.make_input_vec();
    padded[..taps.len()].copy_from_slice(taps);
    let mut spectrum = forward.make_output_vec();
    forward.process(&mut padded, &mut spectrum).expect("the plan's own lengths");

    let mut new_spectrum = inverse.make_input_vec();
    let last = spectrum.len().min(new_spectrum.len()) - 1;
    for (bin, (new, old)) in new_spectrum.iter_mut().zip(spectrum).enumerate() {
        let shift = Complex32::cis((-TAU * bin as f64 * delay / inverse.len() as f64) as f32);
        *new = old * shift * (ease((last - bin) as f32 / (EDGE * last as f32)) / inverse.len() as f32);
    }
    new_spectrum[0].im = 0.0;
    let mut result = inverse.make_output_vec();
    inverse.process(&mut new_spectrum, &mut result).expect("the plan's own lengths, and real ends");
    result.truncate((length * to_unit).div_ceil(from_unit));
    result
}
