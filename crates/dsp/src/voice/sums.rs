//! The last step of a matrix product, which both of its forms share.

use crate::simd::*;

/// Where the rows of a product go.
pub(super) struct Sums<'a, const N: usize> {
    rows: &'a mut [[f32; N]],
    /// What is added to each row: one bias for all, or one for each, or none.
    biases: &'a [[f32; N]],
    /// Whether the product is added to what the rows hold.
    accumulates: bool,
}

impl<'a, const N: usize> Sums<'a, N> {
    pub fn replacing(rows: &'a mut [f32], biases: &'a [f32]) -> Self {
        Self { rows: rows.as_chunks_mut().0, biases: biases.as_chunks().0, accumulates: false }
    }

    pub fn adding_to(rows: &'a mut [f32], biases: &'a [f32]) -> Self {
        Self { accumulates: true, ..Self::replacing(rows, biases) }
    }

    /// Takes vectors of the product, each still to be multiplied by `unit`.
    #[inline(always)]
    pub fn put<const VECTORS: usize, S: Simd>(
        &mut self,
        row: usize,
        column: usize,
        vectors: &[Lanes<S>; VECTORS],
        unit: f32,
    ) {
        let bias = self.biases.get(row).or(self.biases.first()).unwrap_or(&[0.0; N]);
        let sums = &mut self.rows[row];
        for (vector, &product) in vectors.iter().enumerate() {
            let (simd, at) = (product.simd, column + vector * LANES);
            let sum = product.mul_add(unit, load(simd, bias, at));
            store(if self.accumulates { sum + load(simd, sums, at) } else { sum }, sums, at);
        }
    }
}
