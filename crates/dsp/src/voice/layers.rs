//! The basic layers of the network. Each works on several rows, which are usually the bands.

use super::features::BANDS;
use super::matrix::{Activation, Base, Matrix};
use crate::simd::*;

/// Returns the next `count` trained weights, in the order in which they are stored.
pub(super) type WeightReader<'a> = dyn FnMut(usize) -> Floats + 'a;

pub(super) struct Linear<const INPUTS: usize, const OUTPUTS: usize, const ROWS: usize = BANDS> {
    weights: Matrix<ROWS, INPUTS, OUTPUTS>,
    /// Either one bias that all rows share, or one for each row.
    biases: Floats,
}

impl<const INPUTS: usize, const OUTPUTS: usize, const ROWS: usize> Linear<INPUTS, OUTPUTS, ROWS> {
    pub fn read(reader: &mut WeightReader) -> Self {
        Self { weights: Matrix::new(&reader(INPUTS * OUTPUTS), Activation::None), biases: reader(OUTPUTS) }
    }

    /// Reads a layer that passes its input through a ReLU first.
    pub fn read_after_relu(reader: &mut WeightReader) -> Self {
        Self { weights: Matrix::new(&reader(INPUTS * OUTPUTS), Activation::Relu), biases: reader(OUTPUTS) }
    }

    /// Reads a layer that has a bias for each row. The biases are stored before the weights.
    pub fn read_with_row_biases(reader: &mut WeightReader) -> Self {
        Self {
            biases: reader(ROWS * OUTPUTS),
            weights: Matrix::new(&reader(INPUTS * OUTPUTS), Activation::None),
        }
    }

    /// Writes the layer's rows to the start of `output`, and returns them.
    pub fn apply<'a>(&self, input: &[f32], output: &'a mut [f32]) -> &'a mut [f32] {
        self.weights.multiply(input, Base { biases: &self.biases, keeps_output: false }, output);
        &mut output[..ROWS * OUTPUTS]
    }

    /// Adds the layer's result to `sums`.
    pub fn add(&self, input: &[f32], sums: &mut [f32]) {
        self.weights.multiply(input, Base { biases: &self.biases, keeps_output: true }, sums);
    }
}

/// An LSTM layer. `GATES` is four times `SIZE`: input, forget, candidate and output, as in PyTorch.
pub(super) struct Lstm<const INPUTS: usize, const SIZE: usize, const GATES: usize, const ROWS: usize> {
    input: Linear<INPUTS, GATES, ROWS>,
    recurrent: Matrix<ROWS, SIZE, GATES>,
}

/// The state that an [`Lstm`] keeps from frame to frame.
pub(super) struct LstmState {
    pub outputs: Floats,
    cells: Floats,
}

/// A cell whose forget gate stays open could otherwise grow for hours, and would take as long to decay.
const MAX_CELL_STATE: f32 = 100.0;

impl LstmState {
    pub fn new(length: usize) -> Self {
        Self { outputs: zeros(length), cells: zeros(length) }
    }

    pub fn clear(&mut self) {
        self.outputs.fill(0.0);
        self.cells.fill(0.0);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.outputs.copy_from_slice(&other.outputs);
        self.cells.copy_from_slice(&other.cells);
    }
}

impl<const INPUTS: usize, const SIZE: usize, const GATES: usize, const ROWS: usize>
    Lstm<INPUTS, SIZE, GATES, ROWS>
{
    pub fn read(reader: &mut WeightReader) -> Self {
        // Since sigmoid(x) = (1 + tanh(x / 2)) / 2, halving three of the gates lets one function serve all four.
        let mut reader = |count| {
            let mut values = reader(count);
            for (_, gate) in values.chunks_mut(SIZE).enumerate().filter(|(index, _)| index % 4 != 2) {
                gate.iter_mut().for_each(|value| *value *= 0.5);
            }
            values
        };
        let weights = Matrix::new(&reader(INPUTS * GATES), Activation::None);
        let recurrent = Matrix::new(&reader(SIZE * GATES), Activation::None);
        // PyTorch stores two biases, of which only the sum matters.
        let mut biases = reader(GATES);
        for (first, second) in biases.iter_mut().zip(reader(GATES).iter()) {
            *first += second;
        }
        Self { input: Linear { weights, biases }, recurrent }
    }

    pub fn step(&self, input: &[f32], state: &mut LstmState, scratch: &mut [f32]) {
        let gates = self.input.apply(input, scratch);
        self.recurrent.multiply(&state.outputs, Base { biases: &[], keeps_output: true }, gates);
        vectorised!(simd => {
            // Three short loops are faster than a long one, whose constants would not fit in the registers.
            for gates in gates.as_chunks_mut::<LANES>().0 {
                store(tanh(load(simd, gates, 0)), gates, 0);
            }
            let rows =
                state.outputs.as_chunks_mut::<SIZE>().0.iter_mut().zip(state.cells.as_chunks_mut::<SIZE>().0);
            for (gates, (outputs, cells)) in gates.as_chunks::<GATES>().0.iter().zip(rows) {
                for at in (0..SIZE).step_by(LANES) {
                    let input = load(simd, gates, at).mul_add(0.5, 0.5);
                    let forget = load(simd, gates, SIZE + at).mul_add(0.5, 0.5);
                    let added = input.mul_add(load(simd, gates, 2 * SIZE + at), TINY);
                    store(within(forget.mul_add(load(simd, cells, at), added), MAX_CELL_STATE), cells, at);
                    store(load(simd, gates, 3 * SIZE + at).mul_add(0.5, 0.5), outputs, at);
                }
            }
            let outputs = state.outputs.as_chunks_mut::<LANES>().0;
            for (outputs, cells) in outputs.iter_mut().zip(state.cells.as_chunks::<LANES>().0) {
                store(load(simd, outputs, 0) * tanh(load(simd, cells, 0)), outputs, 0);
            }
        });
    }
}

/// Adds weighted sums of the bands' `values`, after a ReLU, to each row of `sums`. `weights` has a row for each of those.
pub(super) fn add_band_sums<const N: usize>(weights: &[f32], values: &mut [f32], sums: &mut [f32]) {
    const ROWS: usize = if cfg!(target_arch = "wasm32") { 2 } else { 4 };
    let Some(values) = values.as_chunks_mut::<N>().0.first_chunk_mut::<BANDS>() else { return };
    let weights = weights.as_chunks::<BANDS>().0.as_chunks::<ROWS>().0;
    let sums = sums.as_chunks_mut::<N>().0.as_chunks_mut::<ROWS>().0;
    vectorised!(simd => {
        for vector in values.as_flattened_mut().as_chunks_mut::<LANES>().0 {
            store(at_least(load(simd, vector, 0), 0.0), vector, 0);
        }
        for (weights, sums) in weights.iter().zip(sums) {
            for column in (0..N).step_by(2 * LANES) {
                let mut tile = [[Lanes::splat(simd, 0.0); 2]; ROWS];
                for (band, values) in values.iter().enumerate() {
                    for (tile, weights) in tile.iter_mut().zip(weights) {
                        for (vector, sum) in tile.iter_mut().enumerate() {
                            *sum = load(simd, values, column + vector * LANES).mul_add(weights[band], *sum);
                        }
                    }
                }
                for (tile, sums) in tile.iter().zip(&mut *sums) {
                    for (at, &sum) in (column..).step_by(LANES).zip(tile) {
                        store(sum + load(simd, sums, at), sums, at);
                    }
                }
            }
        }
    });
}

/// Gives each of the bands' rows of `N` values a mean of 0 and a variance of 1.
pub(super) fn layer_norm<'a, const N: usize>(input: &[f32], output: &'a mut [f32]) -> &'a [f32] {
    let rows = input.as_chunks::<N>().0;
    vectorised!(simd => {
        let mut means = [0.0; BANDS];
        let mut scales = [0.0; BANDS];
        for ((row, mean), mean_square) in rows.iter().zip(&mut means).zip(&mut scales) {
            let mut sum = load(simd, row, 0);
            let mut squares = sum * sum;
            for at in (LANES..N).step_by(LANES) {
                let values = load(simd, row, at);
                sum += values;
                squares = values.mul_add(values, squares);
            }
            *mean = sum.reduce_sum() * (1.0 / N as f32);
            *mean_square = squares.reduce_sum() * (1.0 / N as f32);
        }
        for at in (0..BANDS).step_by(LANES) {
            let mean = load(simd, &means, at);
            let variance = at_least(load(simd, &scales, at) - mean * mean, 0.0);
            store(1.0 / (variance + 1e-5).sqrt(), &mut scales, at);
        }
        let factors = means.iter().zip(&scales);
        for ((row, output), (&mean, &scale)) in rows.iter().zip(output.as_chunks_mut::<N>().0).zip(factors) {
            for at in (0..N).step_by(LANES) {
                store((load(simd, row, at) - mean) * scale, output, at);
            }
        }
    });
    &output[..input.len()]
}

/// Turns each row of `N` scores into probabilities.
pub(super) fn softmax<const N: usize>(scores: &mut [f32]) -> &[f32] {
    vectorised!(simd => for row in scores.as_chunks_mut::<N>().0 {
        let mut highest = load(simd, row, 0);
        for at in (LANES..N).step_by(LANES) {
            highest = highest.max(load(simd, row, at));
        }
        let highest = highest.reduce_max();
        let mut sum = Lanes::splat(simd, 0.0);
        for at in (0..N).step_by(LANES) {
            let weight = exp_negative(load(simd, row, at) - highest);
            store(weight, row, at);
            sum += weight;
        }
        let scale = 1.0 / sum.reduce_sum();
        for weight in row {
            *weight *= scale;
        }
    });
    scores
}
