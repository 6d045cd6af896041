//! The filter for `domain=time`: a direct-form FIR, which computes each output sample as a weighted sum of the input.
//!
//! When the taps change, the old and the new filter both run for one hop and are crossfaded, to avoid a click.

use crate::delay_line::DelayLine;
use crate::fade::{crossfade, ramp};
use crate::simd::*;

/// The number of samples that are computed together, which is enough to keep the multipliers busy.
const BLOCK_FRAMES: usize = 8 * LANES;

pub struct Fir {
    line: DelayLine,
    taps: Vec<f32>,
    /// The taps to fade from over the next hop, if `is_fading`.
    old_taps: Vec<f32>,
    is_fading: bool,
    has_started: bool,
    ramp: Vec<f32>,
    /// One hop of output, preceded by enough older samples to make the length a multiple of `BLOCK_FRAMES`.
    sums: Vec<f32>,
}

impl Fir {
    pub fn new(taps: usize, hop: usize) -> Self {
        let sums = vec![0.0; hop.next_multiple_of(BLOCK_FRAMES)];
        Self {
            line: DelayLine::new(taps + sums.len()),
            taps: vec![0.0; taps],
            old_taps: vec![0.0; taps],
            is_fading: false,
            has_started: false,
            ramp: ramp(hop),
            sums,
        }
    }

    /// Clears the input but keeps the taps. Taps that are set before the next hop apply without a crossfade.
    pub fn reset(&mut self) {
        self.line.clear();
        self.is_fading = false;
        self.has_started = false;
    }

    pub fn set_taps(&mut self, taps: &[f32]) {
        std::mem::swap(&mut self.taps, &mut self.old_taps);
        self.taps.copy_from_slice(taps);
        self.is_fading = self.has_started;
    }

    /// Takes a hop of input without computing its output.
    pub fn push(&mut self, block: &[f32]) {
        self.line.push(block);
    }

    pub fn process(&mut self, input: &[f32], block: &mut [f32]) {
        self.push(input);
        let signal = self.line.latest(self.taps.len() - 1 + self.sums.len());
        let older = self.sums.len() - block.len();
        convolve(signal, &self.taps, &mut self.sums);
        block.copy_from_slice(&self.sums[older..]);
        if self.is_fading {
            convolve(signal, &self.old_taps, &mut self.sums);
            crossfade(&self.sums[older..], block, &self.ramp);
        }
        self.is_fading = false;
        self.has_started = true;
    }
}

fn convolve(signal: &[f32], taps: &[f32], output: &mut [f32]) {
    vectorised!(simd => for (block, output) in output.chunks_exact_mut(BLOCK_FRAMES).enumerate() {
        let mut sums = [Lanes::splat(simd, 0.0); BLOCK_FRAMES / LANES];
        for (samples, &tap) in signal[block * BLOCK_FRAMES..].windows(BLOCK_FRAMES).zip(taps.iter().rev()) {
            for (vector, sum) in sums.iter_mut().enumerate() {
                *sum = load(simd, samples, vector * LANES).mul_add(tap, *sum);
            }
        }
        for (vector, sum) in sums.into_iter().enumerate() {
            store(sum, output, vector * LANES);
        }
    });
}
