//! The K-weighting of ITU-R BS.1770 at any rate: a shelf that adds 4 dB of treble, and a high-pass at 38 Hz.
//!
//! It is scaled so that a mean square in decibels is a loudness in LUFS.

use std::f64::consts::PI;

use fearless_simd::f64x2;
use num_complex::Complex64;

use crate::simd::*;

#[derive(Clone, Copy)]
struct Biquad {
    feedforward: [f64; 3],
    feedback: [f64; 2],
}

impl Biquad {
    /// Designs a filter by the bilinear transform, from its gains at high, middle and low frequencies.
    fn new(rate: u32, hz: f64, q: f64, [high, middle, low]: [f64; 3]) -> Self {
        let k = (PI * hz / f64::from(rate)).tan();
        let terms = |high: f64, middle: f64, low: f64| {
            [
                high + middle * k / q + low * k * k,
                2.0 * (low * k * k - high),
                high - middle * k / q + low * k * k,
            ]
        };
        let [scale, feedback @ ..] = terms(1.0, 1.0, 1.0);
        Self {
            feedforward: terms(high, middle, low).map(|term| term / scale),
            feedback: feedback.map(|term| term / scale),
        }
    }

    #[inline(always)]
    fn filter<S: Simd>(&self, state: &mut [f64x2<S>; 2], input: f64x2<S>) -> f64x2<S> {
        let output = input * self.feedforward[0] + state[0];
        let next = input * self.feedforward[1] + state[1] - output * self.feedback[0];
        *state = [next, input * self.feedforward[2] - output * self.feedback[1]];
        output
    }
}

/// The two delays of both biquads, for a pair of channels.
pub(super) type WeightingState = [[[f64; 2]; 2]; 2];

pub(super) struct Weighting {
    rate: u32,
    stages: [Biquad; 2],
}

impl Weighting {
    /// These values give the standard's coefficients at 48 kHz.
    pub fn new(rate: u32) -> Self {
        let treble = 10_f64.powf(3.999_843_854 / 20.0);
        let level = 10_f64.powf((0.043_277 - 0.691) / 20.0);
        let shelf =
            Biquad::new(rate, 1_681.974_451, 0.707_175_237, [treble, treble.powf(0.499_666_774), 1.0]);
        Self { rate, stages: [shelf, Biquad::new(rate, 38.135_471, 0.500_327_037, [level, 0.0, 0.0])] }
    }

    /// Returns the filter's power gain at a frequency.
    pub fn power_gain(&self, hz: f32) -> f32 {
        let delay = Complex64::cis(-2.0 * PI * f64::from(hz) / f64::from(self.rate));
        let gain = |Biquad { feedforward: [b0, b1, b2], feedback: [a1, a2] }: Biquad| {
            (b0 + (b1 + b2 * delay) * delay) / (1.0 + (a1 + a2 * delay) * delay)
        };
        (gain(self.stages[0]) * gain(self.stages[1])).norm_sqr() as f32
    }

    /// Filters the next samples of two channels, and returns the mean square of each. Every sample waits for the one
    /// before, so two channels take no longer than one.
    pub fn powers(&self, state: &mut WeightingState, [first, second]: [&[f32]; 2]) -> [f32; 2] {
        let [shelf, high_pass] = self.stages;
        let sums: [f64; 2] = vectorised!(simd => {
            let mut delays = state.map(|delays| delays.map(|pair| f64x2::simd_from(simd, pair)));
            let mut sums = f64x2::splat(simd, 0.0);
            for (&first, &second) in first.iter().zip(second) {
                // The offsets keep the states and the result clear of the denormal range.
                let samples = f64x2::simd_from(simd, [first.into(), second.into()]) + 1e-15;
                let shelved = shelf.filter(&mut delays[0], samples);
                let weighted = high_pass.filter(&mut delays[1], shelved);
                sums += weighted * weighted;
            }
            *state = delays.map(|delays| delays.map(Into::into));
            sums.into()
        });
        sums.map(|sum| (sum / first.len() as f64 + 1e-15) as f32)
    }
}

#[cfg(test)]
mod tests {
    use stereofield_testkit::sine_at;

    use super::*;

    #[test]
    fn the_shelf_and_the_high_pass_have_the_standards_coefficients() {
        let [shelf, high_pass] = Weighting::new(48_000).stages;
        let own = [&shelf.feedforward[..], &shelf.feedback, &high_pass.feedback].concat();
        let table = [
            1.535_124_86,
            -2.691_696_19,
            1.198_392_81,
            -1.690_659_29,
            0.732_480_77,
            -1.990_047_45,
            0.990_072_25,
        ];
        assert!(own.iter().zip(table).all(|(own, table)| (own - table).abs() < 1e-6), "{own:?}");
    }

    #[test]
    fn a_full_scale_sine_of_997_hz_reads_minus_3_01_at_every_rate() {
        for rate in [16_000, 44_100, 48_000, 768_000] {
            let weighting = Weighting::new(rate);
            let [full, half] = [1.0, 0.5].map(|amplitude| sine_at(rate, 997.0, amplitude, rate as usize));
            let [first, second] = weighting.powers(&mut WeightingState::default(), [&full, &half]);
            for power in [first, 4.0 * second, weighting.power_gain(997.0) / 2.0] {
                assert!((10.0 * power.log10() + 3.01).abs() < 0.06, "{rate} Hz: {power}");
            }
        }
    }
}
