//! The filter for `domain=time`: a plain FIR, which works out each output sample as a weighted sum of the input.
//!
//! When the taps change, the old and the new filter both run for one hop and are crossfaded, to avoid a click.

use crate::delay_line::DelayLine;
use crate::fade::crossfade;
use crate::fade::ramp;
use crate::simd::*;

/// Samples worked out side by side: enough to keep the multipliers busy.
const GROUP: usize = 8 * LANES;

pub struct Fir {
    history: DelayLine,
    taps: Vec<f32>,
    /// The taps to fade from over the next hop, if `fading`.
    old_taps: Vec<f32>,
    fading: bool,
    started: bool,
    ramp: Vec<f32>,
    /// One hop of output, preceded by enough older samples to make the length a multiple of `GROUP`.
    sums: Vec<f32>,
}

impl Fir {
    pub fn new(taps: usize, hop: usize) -> Self {
        let sums = vec![0.0; hop.next_multiple_of(GROUP)];
        Self {
            history: DelayLine::new(taps + sums.len()),
            taps: vec![0.0; taps],
            old_taps: vec![0.0; taps],
            fading: false,
            started: false,
            ramp: ramp(hop),
            sums,
        }
    }

    /// Forgets the sound but keeps the taps. Those set before the next hop apply without a fade.
    pub fn reset(&mut self) {
        self.history.clear();
        (self.fading, self.started) = (false, false);
    }

    pub fn set_taps(&mut self, taps: &[f32]) {
        std::mem::swap(&mut self.taps, &mut self.old_taps);
        self.taps.copy_from_slice(taps);
        self.fading = self.started;
    }

    /// Takes a hop whose output nobody needs.
    pub fn push(&mut self, block: &[f32]) {
        self.history.push(block);
    }

    pub fn process(&mut self, input: &[f32], block: &mut [f32]) {
        self.push(input);
        let signal = self.history.latest(self.taps.len() - 1 + self.sums.len());
        let older = self.sums.len() - block.len();
        convolve(signal, &self.taps, &mut self.sums);
        block.copy_from_slice(&self.sums[older..]);
        if self.fading {
            convolve(signal, &self.old_taps, &mut self.sums);
            crossfade(&self.sums[older..], block, &self.ramp);
        }
        (self.fading, self.started) = (false, true);
    }
}

fn convolve(signal: &[f32], taps: &[f32], output: &mut [f32]) {
    vectorised!(simd => for (group, output) in output.chunks_exact_mut(GROUP).enumerate() {
        let mut sums = [Lanes::splat(simd, 0.0); GROUP / LANES];
        for (samples, &tap) in signal[group * GROUP..].windows(GROUP).zip(taps.iter().rev()) {
            for (vector, sum) in sums.iter_mut().enumerate() {
                *sum = load(simd, samples, vector * LANES).mul_add(tap, *sum);
            }
        }
        for (vector, sum) in sums.into_iter().enumerate() {
            store(sum, output, vector * LANES);
        }
    });
}
