//! One filter of a correction, with the meaning that Equalizer APO gives to its values.

use std::f64::consts::{LN_2, TAU};

use biquad::{Coefficients, Type};
use num_complex::Complex64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Peak,
    LowShelf,
    HighShelf,
    LowPass,
    HighPass,
    BandPass,
    Notch,
    AllPass,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Width {
    Q(f64),
    Octaves(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Filter {
    pub shape: Shape,
    /// The frequency of a peak, the middle of a shelf's slope, or a cut-off.
    pub hz: f64,
    pub gain_db: f64,
    pub width: Width,
}

/// Returns A + 1/A, which relates a shelf's Q to its slope.
fn shelf_term(gain_db: f64) -> f64 {
    let amplitude = 10_f64.powf(gain_db / 40.0);
    amplitude + amplitude.recip()
}

/// Returns the Q of a shelf with the cookbook's slope S, which is 1 for 12 dB an octave.
pub(super) fn shelf_q(slope: f64, gain_db: f64) -> f64 {
    (shelf_term(gain_db) * (slope.recip() - 1.0) + 2.0).sqrt().recip()
}

/// Returns the ratio of a shelf's middle frequency to its corner.
pub(super) fn corner_ratio(q: f64, gain_db: f64) -> f64 {
    let reciprocal_slope = (q.powi(-2) - 2.0) / shelf_term(gain_db) + 1.0;
    10_f64.powf(gain_db.abs() / 80.0 * reciprocal_slope)
}

fn constant(gain: f64) -> Coefficients<f64> {
    Coefficients { a1: 0.0, a2: 0.0, b0: gain, b1: 0.0, b2: 0.0 }
}

impl Filter {
    pub fn coefficients(&self, rate: f64) -> Coefficients<f64> {
        let radians = TAU * self.hz / rate;
        let q = match self.width {
            Width::Q(q) => q,
            Width::Octaves(octaves) => {
                (0.5 / (LN_2 / 2.0 * octaves * radians / radians.sin()).sinh()).max(0.01)
            }
        };
        let kind = match self.shape {
            Shape::Peak => Type::PeakingEQ(self.gain_db),
            Shape::LowShelf => Type::LowShelf(self.gain_db),
            Shape::HighShelf => Type::HighShelf(self.gain_db),
            Shape::LowPass => Type::LowPass,
            Shape::HighPass => Type::HighPass,
            Shape::BandPass => Type::BandPass,
            Shape::Notch => Type::Notch,
            Shape::AllPass => Type::AllPass,
        };
        match Coefficients::from_normalized_params(kind, 2.0 * self.hz / rate, q) {
            // The library's band-pass has a peak gain of Q, and Equalizer APO's one of 1.
            Ok(own) if self.shape == Shape::BandPass => {
                Coefficients { b0: own.b0 / q, b2: own.b2 / q, ..own }
            }
            Ok(own) => own,
            // The filter lies above the Nyquist frequency, as it may on a headset's telephone profile.
            Err(_) if self.shape == Shape::LowShelf => constant(10_f64.powf(self.gain_db / 20.0)),
            Err(_) => constant(1.0),
        }
    }

    pub fn gain_db_at(&self, hz: f64, rate: f64) -> f64 {
        let Coefficients { a1, a2, b0, b1, b2 } = self.coefficients(rate);
        let delay = Complex64::cis(-TAU * hz / rate);
        20.0 * ((b0 + (b1 + b2 * delay) * delay) / (1.0 + (a1 + a2 * delay) * delay)).norm().log10()
    }

    /// Returns the time constant of the slower pole, in frames.
    pub fn decay_frames(&self, rate: f64) -> f64 {
        let Coefficients { a1, a2, .. } = self.coefficients(rate);
        let root = Complex64::from(a1 * a1 - 4.0 * a2).sqrt();
        let radius = (root - a1).norm().max((root + a1).norm()) / 2.0;
        1.0 - radius.ln().recip()
    }
}
