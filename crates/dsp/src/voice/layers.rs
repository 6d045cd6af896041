//! The kinds of layer that the network is made of. Each works on any number of rows of embeddings.

use super::matrix::Matrix;
use super::sums::Sums;
use crate::simd::*;

/// Hands out the trained weights in the order in which they are stored.
pub(super) type Source<'a> = dyn FnMut(usize) -> Floats + 'a;

pub(super) struct Linear<const INPUTS: usize, const OUTPUTS: usize> {
    weights: Matrix<INPUTS, OUTPUTS>,
    /// For one row, or for several.
    bias: Floats,
}

impl<const INPUTS: usize, const OUTPUTS: usize> Linear<INPUTS, OUTPUTS> {
    pub fn read(source: &mut Source) -> Self {
        Self { weights: Matrix::new(source(INPUTS * OUTPUTS)), bias: source(OUTPUTS) }
    }

    /// A layer whose rows each have a bias of their own, stored before the weights.
    pub fn read_with_rows(source: &mut Source, rows: usize) -> Self {
        Self { bias: source(rows * OUTPUTS), weights: Matrix::new(source(INPUTS * OUTPUTS)) }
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

/// A long short-term memory. `GATES` is four times `SIZE`: input, forget, candidate and output, as in PyTorch.
pub(super) struct Lstm<const INPUTS: usize, const SIZE: usize, const GATES: usize> {
    input: Linear<INPUTS, GATES>,
    recurrent: Matrix<SIZE, GATES>,
}

/// What an [`Lstm`] carries from frame to frame.
pub(super) struct LstmState {
    pub outputs: Floats,
    cells: Floats,
}

/// A cell whose forget gate stays open could grow all day, and would then take as long to come back.
const CELL_LIMIT: f32 = 100.0;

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
    pub fn read(source: &mut Source) -> Self {
        let (weights, recurrent, mut bias) = (source(INPUTS * GATES), source(SIZE * GATES), source(GATES));
        bias.iter_mut().zip(source(GATES).iter()).for_each(|(first, second)| *first += second);
        Self { input: Linear { weights: Matrix::new(weights), bias }, recurrent: Matrix::new(recurrent) }
    }

    pub fn step(&self, input: &[f32], memory: &mut LstmState, scratch: &mut [f32]) {
        let gates = self.input.apply(input, scratch);
        self.recurrent.multiply(&memory.outputs, Sums::adding_to(gates, &[]));
        let rows =
            memory.outputs.as_chunks_mut::<SIZE>().0.iter_mut().zip(memory.cells.as_chunks_mut::<SIZE>().0);
        vectorised!(simd => for (gates, (outputs, cells)) in gates.as_chunks::<GATES>().0.iter().zip(rows) {
            for at in (0..SIZE).step_by(LANES) {
                let added = sigmoid(load(simd, gates, at)) * tanh(load(simd, gates, 2 * SIZE + at));
                let cell = sigmoid(load(simd, gates, SIZE + at)).mul_add(load(simd, cells, at), added + TINY);
                store(cell.clamp(-CELL_LIMIT, CELL_LIMIT), cells, at);
                store(sigmoid(load(simd, gates, 3 * SIZE + at)) * tanh(cell), outputs, at);
            }
        });
    }
}

pub(super) fn rectify(values: &mut [f32]) -> &mut [f32] {
    vectorised!(simd => for vector in values.as_chunks_mut::<LANES>().0 {
        store(load(simd, vector, 0).max(0.0), vector, 0);
    });
    values
}

/// Layer normalisation: each row of `N` gets a mean of 0 and a variance of 1.
pub(super) fn normalise<'a, const N: usize>(input: &[f32], output: &'a mut [f32]) -> &'a [f32] {
    vectorised!(simd => for (row, output) in input.as_chunks::<N>().0.iter().zip(output.as_chunks_mut::<N>().0) {
        let [mut sum, mut squares] = [Lanes::splat(simd, 0.0); 2];
        for at in (0..N).step_by(LANES) {
            let values = load(simd, row, at);
            (sum, squares) = (sum + values, values.mul_add(values, squares));
        }
        let mean = sum.reduce_sum() / N as f32;
        let scale = 1.0 / ((squares.reduce_sum() / N as f32 - mean * mean).max(0.0) + 1e-5).sqrt();
        for at in (0..N).step_by(LANES) {
            store((load(simd, row, at) - mean) * scale, output, at);
        }
    });
    &output[..input.len()]
}

/// Turns each row of `N` scores into shares that add up to 1.
pub(super) fn softmax<const N: usize>(scores: &mut [f32]) -> &[f32] {
    vectorised!(simd => for row in scores.as_chunks_mut::<N>().0 {
        let (highest, mut sum) = (row.iter().fold(f32::MIN, |a, &b| if b > a { b } else { a }), Lanes::splat(simd, 0.0));
        for at in (0..N).step_by(LANES) {
            let weight = exp_negative(load(simd, row, at) - highest);
            store(weight, row, at);
            sum += weight;
        }
        let scale = 1.0 / sum.reduce_sum();
        row.iter_mut().for_each(|weight| *weight *= scale);
    });
    scores
}
