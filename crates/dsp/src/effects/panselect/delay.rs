//! Selects a source that reaches one channel later than the other.
//!
//! The right channel's phase is turned so that such a source is in line, the method runs as ever, and the result is
//! turned back. A source at any other delay then has its channels out of phase, and is left alone.

use std::f32::consts::PI;

use crate::simd::*;
use crate::spectral::framing::Framing;
use crate::spectral::spectrum::Spectrum;

pub(super) struct Delay {
    bin_hz: f32,
    milliseconds: f32,
    /// What takes the delay out of each bin.
    turns: Spectrum,
    pub aligned: [Spectrum; 2],
}

/// How far phase counts in the selection. Without a delay it is 0, and the methods are just as they were.
pub(super) fn phase_weight(milliseconds: f32) -> f32 {
    (milliseconds.abs() * 50.0).min(1.0)
}

impl Delay {
    pub fn new(framing: &Framing) -> Self {
        let blank = || Spectrum::new(framing.bins());
        Self { bin_hz: framing.bin_hz(), milliseconds: 0.0, turns: blank(), aligned: [blank(), blank()] }
    }

    pub fn align(&mut self, milliseconds: f32, input: &[Spectrum; 2]) {
        if std::mem::replace(&mut self.milliseconds, milliseconds) != milliseconds {
            let per_bin = self.bin_hz * milliseconds / 1000.0;
            vectorised!(simd => for at in self.turns.steps() {
                let turns = (Lanes::from_slice(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) + at as f32) * per_bin;
                let (im, re) = sin_cos((turns - turns.round_ties_even()) * PI);
                self.turns.store(at, Bins { re, im } * Bins { re, im });
            });
        }
        self.aligned[0].copy_from(&input[0]);
        vectorised!(simd => for at in self.turns.steps() {
            self.aligned[1].store(at, input[1].load(simd, at) * self.turns.load(simd, at));
        });
    }

    /// Turning the phase moves the sound but not the window, so a little of a delayed source looks like other sound.
    /// A bin that is nearly all selected is therefore selected whole.
    pub fn complete(&self, part: &mut [Spectrum]) {
        let amount = phase_weight(self.milliseconds);
        vectorised!(simd => for at in self.turns.steps() {
            let wholes = [self.aligned[0].load(simd, at), self.aligned[1].load(simd, at)];
            let parts = [part[0].load(simd, at), part[1].load(simd, at)];
            let share = (parts[0].power() + parts[1].power()) / (wholes[0].power() + wholes[1].power() + TINY);
            let weight = smoothstep((share - 0.85) * 10.0) * amount;
            part[0].store(at, parts[0] + (wholes[0] - parts[0]) * weight);
            part[1].store(at, parts[1] + (wholes[1] - parts[1]) * weight);
        });
    }

    pub fn restore(&self, right: &mut Spectrum) {
        vectorised!(simd => for at in self.turns.steps() {
            right.store(at, right.load(simd, at).times_conjugate(self.turns.load(simd, at)));
        });
    }
}
