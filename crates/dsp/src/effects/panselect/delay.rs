//! Selects a source that reaches one channel later than the other.
//!
//! The right channel's phase is rotated so that such a source is aligned, the method runs as usual, and the result is
//! rotated back. A source with any other delay then has its channels out of phase, and is not selected.

use std::f32::consts::PI;

use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

pub(super) struct DelayCompensator {
    bin_hz: f32,
    milliseconds: f32,
    /// The unit phasors that remove the delay from each bin.
    phasors: Spectrum,
    pub aligned: [Spectrum; 2],
}

/// Returns the weight of phase in the selection, from 0 to 1. Without a delay it is 0, and phase is ignored.
pub(super) fn phase_weight(milliseconds: f32) -> f32 {
    (milliseconds.abs() * 50.0).min(1.0)
}

impl DelayCompensator {
    pub fn new(framing: &Framing) -> Self {
        let bins = framing.bins();
        Self {
            bin_hz: framing.bin_hz(),
            milliseconds: 0.0,
            phasors: Spectrum::new(bins),
            aligned: Spectrum::pair(bins),
        }
    }

    /// Writes the input to `aligned`, with the right channel advanced by `milliseconds`.
    pub fn align(&mut self, milliseconds: f32, input: &[Spectrum; 2]) {
        if milliseconds != self.milliseconds {
            self.milliseconds = milliseconds;
            let cycles_per_bin = self.bin_hz * milliseconds / 1000.0;
            vectorised!(simd => for at in self.phasors.steps() {
                let bins = Lanes::from_slice(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) + at as f32;
                let cycles = bins * cycles_per_bin;
                // `sin_cos` covers only ±π/2, so the phasor of half the angle is squared.
                let (im, re) = sin_cos((cycles - cycles.round_ties_even()) * PI);
                self.phasors.store(at, Bins { re, im } * Bins { re, im });
            });
        }
        self.aligned[0].copy_from(&input[0]);
        vectorised!(simd => for at in self.phasors.steps() {
            self.aligned[1].store(at, input[1].load(simd, at) * self.phasors.load(simd, at));
        });
    }

    /// Selects the whole of each bin that is nearly all selected. Rotating the phase moves the sound but not the
    /// window, so a little of a delayed source looks like other sound.
    pub fn round_up(&self, part: &mut [Spectrum]) {
        let amount = phase_weight(self.milliseconds);
        vectorised!(simd => for at in self.phasors.steps() {
            let wholes = [self.aligned[0].load(simd, at), self.aligned[1].load(simd, at)];
            let parts = [part[0].load(simd, at), part[1].load(simd, at)];
            let share = (parts[0].power() + parts[1].power()) / (wholes[0].power() + wholes[1].power() + TINY);
            let weight = smoothstep((share - 0.85) * 10.0) * amount;
            part[0].store(at, parts[0] + (wholes[0] - parts[0]) * weight);
            part[1].store(at, parts[1] + (wholes[1] - parts[1]) * weight);
        });
    }

    /// Puts the delay back into the right channel.
    pub fn restore(&self, right: &mut Spectrum) {
        vectorised!(simd => for at in self.phasors.steps() {
            right.store(at, right.load(simd, at).times_conjugate(self.phasors.load(simd, at)));
        });
    }
}
