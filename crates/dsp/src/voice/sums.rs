//! The last step of a matrix product, which the float and the integer version share.

use crate::simd::*;

/// The destination of a product's rows.
pub(super) struct Sums<'a, const N: usize> {
    rows: &'a mut [[f32; N]],
    /// There may be no bias, one that all rows share, or one for each row.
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

    /// Multiplies vectors of the product by `scale`, adds the bias, and stores them from `column` on.
    #[inline(always)]
    pub fn write<const VECTORS: usize, S: Simd>(
        &mut self,
        row: usize,
        column: usize,
        vectors: &[Lanes<S>; VECTORS],
        scale: f32,
    ) {
        let bias = self.biases.get(row).or(self.biases.first()).unwrap_or(&[0.0; N]);
        let sums = &mut self.rows[row];
        for (vector, &product) in vectors.iter().enumerate() {
            let simd = product.simd;
            let at = column + vector * LANES;
            let sum = product.mul_add(scale, load(simd, bias, at));
            store(if self.accumulates { sum + load(simd, sums, at) } else { sum }, sums, at);
        }
    }
}
