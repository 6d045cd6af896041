//! The basic layers of the network. Each works on any number of rows.

use super::matrix::Matrix;
use super::sums::Sums;
use crate::simd::*;

/// Returns the next `count` trained weights, in the order in which they are stored.
pub(super) type WeightReader<'a> = dyn FnMut(usize) -> Floats + 'a;

pub(super) struct Linear<const INPUTS: usize, const OUTPUTS: usize> {
    weights: Matrix<INPUTS, OUTPUTS>,
    /// Either one bias that all rows share, or one for each row.
    bias: Floats,
}

impl<const INPUTS: usize, const OUTPUTS: usize> Linear<INPUTS, OUTPUTS> {
    pub fn read(reader: &mut WeightReader) -> Self {
        Self { weights: Matrix::new(reader(INPUTS * OUTPUTS)), bias: reader(OUTPUTS) }
    }

    /// Reads a layer that has a bias for each row. The biases are stored before the weights.
    pub fn read_with_row_biases(reader: &mut WeightReader, rows: usize) -> Self {
        Self { bias: reader(rows * OUTPUTS), weights: Matrix::new(reader(INPUTS * OUTPUTS)) }
    }

    /// Writes as many rows as `input` has to the start of `output`, and returns them.
    pub fn apply<'a>(&self, input: &[f32], output: &'a mut [f32]) -> &'a mut [f32] {
        let output = &mut output[..input.len() / INPUTS * OUTPUTS];
        self.weights.multiply(input, Sums::replacing(output, &self.bias));
        output
    }

    /// Adds the layer's result to `sums`.
    pub fn add(&self, input: &[f32], sums: &mut [f32]) {
        self.weights.multiply(input, Sums::adding_to(sums, &self.bias));
    }
}

/// An LSTM layer. `GATES` is four times `SIZE`: input, forget, candidate and output, as in PyTorch.
pub(super) struct Lstm<const INPUTS: usize, const SIZE: usize, const GATES: usize> {
    input: Linear<INPUTS, GATES>,
    recurrent: Matrix<SIZE, GATES>,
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

impl<const INPUTS: usize, const SIZE: usize, const GATES: usize> Lstm<INPUTS, SIZE, GATES> {
    pub fn read(reader: &mut WeightReader) -> Self {
        let weights = reader(INPUTS * GATES);
        let recurrent = reader(SIZE * GATES);
        // PyTorch stores two biases, of which only the sum matters.
        let mut bias = reader(GATES);
        for (first, second) in bias.iter_mut().zip(reader(GATES).iter()) {
            *first += second;
        }
        Self { input: Linear { weights: Matrix::new(weights), bias }, recurrent: Matrix::new(recurrent) }
    }

    pub fn step(&self, input: &[f32], state: &mut LstmState, scratch: &mut [f32]) {
        let gates = self.input.apply(input, scratch);
        self.recurrent.multiply(&state.outputs, Sums::adding_to(gates, &[]));
        let rows =
            state.outputs.as_chunks_mut::<SIZE>().0.iter_mut().zip(state.cells.as_chunks_mut::<SIZE>().0);
        vectorised!(simd => for (gates, (outputs, cells)) in gates.as_chunks::<GATES>().0.iter().zip(rows) {
            for at in (0..SIZE).step_by(LANES) {
                let added = sigmoid(load(simd, gates, at)) * tanh(load(simd, gates, 2 * SIZE + at));
                let cell = sigmoid(load(simd, gates, SIZE + at)).mul_add(load(simd, cells, at), added + TINY);
                store(cell.clamp(-MAX_CELL_STATE, MAX_CELL_STATE), cells, at);
                store(sigmoid(load(simd, gates, 3 * SIZE + at)) * tanh(cell), outputs, at);
            }
        });
    }
}

pub(super) fn relu(values: &mut [f32]) -> &mut [f32] {
    vectorised!(simd => for vector in values.as_chunks_mut::<LANES>().0 {
        store(load(simd, vector, 0).max(0.0), vector, 0);
    });
    values
}

/// Gives each row of `N` values a mean of 0 and a variance of 1.
pub(super) fn layer_norm<'a, const N: usize>(input: &[f32], output: &'a mut [f32]) -> &'a [f32] {
    vectorised!(simd => for (row, output) in input.as_chunks::<N>().0.iter().zip(output.as_chunks_mut::<N>().0) {
        let [mut sum, mut squares] = [Lanes::splat(simd, 0.0); 2];
        for at in (0..N).step_by(LANES) {
            let values = load(simd, row, at);
            sum += values;
            squares = values.mul_add(values, squares);
        }
        let mean = sum.reduce_sum() / N as f32;
        let scale = 1.0 / ((squares.reduce_sum() / N as f32 - mean * mean).max(0.0) + 1e-5).sqrt();
        for at in (0..N).step_by(LANES) {
            store((load(simd, row, at) - mean) * scale, output, at);
        }
    });
    &output[..input.len()]
}

/// Turns each row of `N` scores into probabilities.
pub(super) fn softmax<const N: usize>(scores: &mut [f32]) -> &[f32] {
    vectorised!(simd => for row in scores.as_chunks_mut::<N>().0 {
        let highest = row.iter().fold(f32::MIN, |a, &b| if b > a { b } else { a });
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
