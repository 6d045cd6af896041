//! The matrix product, in which the network spends most of its time.
//!
//! The weights are rounded to 8 bits, with a step for each column, and are the same on every processor. The inputs are
//! rounded to [`bytes`] where the processor has a dot product of those, and otherwise to 16-bit [`words`].

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod bytes;
mod kernel;
#[cfg(test)]
mod tests;
mod words;

use aligned_vec::{AVec, ConstAlign};
use bytemuck::Zeroable;
use fearless_simd::i32x8;

use self::kernel::{Instructions, Kernel, round_scaled, with_kernel};
use crate::simd::*;

/// The number of rows that share each load of weights.
const TILE_ROWS: usize = 4;

/// What is done to the inputs before they are multiplied.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Activation {
    None,
    /// Negative inputs count as zero.
    Relu,
}

/// What a product is added to.
#[derive(Clone, Copy)]
pub(super) struct Base<'a> {
    /// There may be no bias, one that all rows share, or one for each row.
    pub biases: &'a [f32],
    /// Whether the product is also added to what the output holds.
    pub keeps_output: bool,
}

/// Weights in `K` rows and `N` columns, by which `ROWS` rows of inputs are multiplied.
///
/// `ROWS` is 1 or a multiple of 4. `K` and `N` are multiples of 8, and the number of inputs is a multiple of 32.
pub(super) struct Matrix<const ROWS: usize, const K: usize, const N: usize> {
    instructions: Instructions,
    activation: Activation,
    /// For each eight columns, and each few interleaved rows, those rows of one column after another.
    weights: AVec<i8, ConstAlign<64>>,
    steps: [f32; N],
    /// For each column, the sum that cancels the offset of the quantised inputs.
    corrections: [i32; N],
}

impl<const ROWS: usize, const K: usize, const N: usize> Matrix<ROWS, K, N> {
    /// Takes the weights in row-major order.
    pub fn new(values: &[f32], activation: Activation) -> Self {
        Self::with_instructions(values, activation, Instructions::fastest())
    }

    fn with_instructions(values: &[f32], activation: Activation, instructions: Instructions) -> Self {
        let rows = values.as_chunks::<N>().0;
        let interleaved = instructions.interleaved_rows();
        let offset = instructions.input_offset(activation);
        let mut weights = AVec::from_iter(64, std::iter::repeat_n(0, K * N));
        let mut steps = [0.0; N];
        let mut corrections = [0; N];
        vectorised!(simd => for (column, weights) in (0..N).step_by(LANES).zip(weights.chunks_mut(LANES * K)) {
            let mut peaks = Lanes::splat(simd, TINY);
            for row in rows {
                peaks = peaks.max(load(simd, row, column).abs());
            }
            let step = peaks / f32::from(i8::MAX);
            let mut sums = i32x8::splat(simd, 0);
            for (rows, weights) in rows.chunks(interleaved).zip(weights.chunks_mut(interleaved * LANES)) {
                for (index, row) in rows.iter().enumerate() {
                    let rounded = round_scaled(load(simd, row, column) / step, 1.0, 0);
                    sums += rounded;
                    for (lane, &weight) in rounded.as_slice().iter().enumerate() {
                        weights[lane * interleaved + index] = weight as i8;
                    }
                }
            }
            store(step, &mut steps, column);
            (sums * -offset).store_slice(&mut corrections[column..][..LANES]);
        });
        Self { instructions, activation, weights, steps, corrections }
    }

    /// Multiplies the rows at the start of `input`, and writes the result to the start of `output`.
    pub fn multiply(&self, input: &[f32], base: Base, output: &mut [f32]) {
        let input = input.as_chunks().0.first_chunk();
        let output = output.as_chunks_mut().0.first_chunk_mut();
        let (Some(input), Some(output)) = (input, output) else { return };
        with_kernel!(self.instructions, kernel => self.multiply_with(kernel, input, base, output));
    }

    #[inline(always)]
    fn multiply_with<T: Kernel>(
        &self,
        kernel: T,
        input: &[[f32; K]; ROWS],
        base: Base,
        output: &mut [[f32; N]; ROWS],
    ) {
        let mut rows = [[T::Input::zeroed(); K]; ROWS];
        let steps = kernel.quantise(input, self.activation, &mut rows);
        let mut product = Product { matrix: self, rows: &rows, steps, base, output };
        // A tile is as wide as the registers allow, so that few loads feed many multiplications.
        match const { largest_divisor(N / LANES, T::TILE_VECTORS) } {
            _ if const { ROWS == 1 && N.is_multiple_of(4 * LANES) } => product.tiles::<1, 4>(kernel),
            _ if const { ROWS == 1 } => product.tiles::<1, 1>(kernel),
            4 => product.tiles::<TILE_ROWS, 4>(kernel),
            3 => product.tiles::<TILE_ROWS, 3>(kernel),
            2 => product.tiles::<TILE_ROWS, 2>(kernel),
            _ => product.tiles::<TILE_ROWS, 1>(kernel),
        }
    }
}

const fn largest_divisor(number: usize, limit: usize) -> usize {
    if number.is_multiple_of(limit) { limit } else { largest_divisor(number, limit - 1) }
}

/// A multiplication whose inputs have been quantised.
struct Product<'a, T: Kernel, const ROWS: usize, const K: usize, const N: usize> {
    matrix: &'a Matrix<ROWS, K, N>,
    rows: &'a [[T::Input; K]; ROWS],
    steps: [f32; ROWS],
    base: Base<'a>,
    output: &'a mut [[f32; N]; ROWS],
}

impl<T: Kernel, const ROWS: usize, const K: usize, const N: usize> Product<'_, T, ROWS, K, N> {
    /// Computes the output in tiles of `HEIGHT` rows and `WIDTH` vectors, whose sums stay in registers.
    #[inline(always)]
    fn tiles<const HEIGHT: usize, const WIDTH: usize>(&mut self, kernel: T) {
        let simd = kernel.simd();
        let lane_rows = size_of::<i32>() / size_of::<T::Input>();
        for column in (0..N / (WIDTH * LANES)).map(|tile| tile * WIDTH * LANES) {
            let weights = &self.matrix.weights[column * K..][..WIDTH * LANES * K];
            let mut corrections = [i32x8::splat(simd, 0); WIDTH];
            for (vector, correction) in corrections.iter_mut().enumerate() {
                *correction =
                    i32x8::from_slice(simd, &self.matrix.corrections[column + vector * LANES..][..LANES]);
            }
            for (block, rows) in self.rows.as_chunks::<HEIGHT>().0.iter().enumerate() {
                let mut tile = [corrections; HEIGHT];
                for k in 0..K / lane_rows {
                    for (sums, row) in tile.iter_mut().zip(rows) {
                        let lane = i32::from_ne_bytes(bytemuck::cast_slice(row).as_chunks().0[k]);
                        let inputs = i32x8::splat(simd, lane);
                        for (vector, sum) in sums.iter_mut().enumerate() {
                            let weights =
                                &weights[(vector * K + k * lane_rows) * LANES..][..lane_rows * LANES];
                            *sum = kernel.add_dot_products(*sum, inputs, weights);
                        }
                    }
                }
                self.write(block * HEIGHT, column, &tile);
            }
        }
    }

    #[inline(always)]
    fn write<const HEIGHT: usize, const WIDTH: usize>(
        &mut self,
        first_row: usize,
        column: usize,
        tile: &[[i32x8<T::Simd>; WIDTH]; HEIGHT],
    ) {
        let biases = self.base.biases.as_chunks::<N>().0;
        for (row, sums) in (first_row..).zip(tile) {
            let bias = biases.get(row).or(biases.first()).unwrap_or(&[0.0; N]);
            for (vector, sum) in sums.iter().enumerate() {
                let at = column + vector * LANES;
                let mut base = load(sum.simd, bias, at);
                if self.base.keeps_output {
                    base += load(sum.simd, &self.output[row], at);
                }
                let product = sum.to_float::<Lanes<_>>() * load(sum.simd, &self.matrix.steps, at);
                store(product.mul_add(self.steps[row], base), &mut self.output[row], at);
            }
        }
    }
}
