//! The dot product of 8-bit integers: VNNI on x86-64 with AVX-512, and `sdot` on ARM64, which phones have had since 2018.
//!
//! It does twice the work of a 16-bit product in one instruction on x86-64, and four times on ARM64. Each row of inputs
//! gets its own quantisation step. The rounding adds noise that is usually 60 dB under an effect's input.

use fearless_simd::{i8x32, i32x8};

pub(super) use self::processor::ByteKernel;
use self::processor::{INPUT_OFFSET, Level, TILE_VECTORS};
use super::Activation;
use super::kernel::{Kernel, round_scaled};
use crate::simd::*;

impl ByteKernel {
    /// Returns the quantised input that stands for zero.
    pub fn input_offset(activation: Activation) -> i32 {
        signed_zero(activation) + i32::from(INPUT_OFFSET)
    }
}

/// After a ReLU, zero is the lowest byte. That gains a bit, and saturation then does the ReLU's work.
#[inline(always)]
fn signed_zero(activation: Activation) -> i32 {
    if activation == Activation::Relu { i8::MIN.into() } else { 0 }
}

impl Kernel for ByteKernel {
    type Simd = Level;
    type Input = i8;
    const TILE_VECTORS: usize = TILE_VECTORS;

    #[inline(always)]
    fn simd(self) -> Level {
        self.0
    }

    #[inline(always)]
    fn quantise<const ROWS: usize, const K: usize>(
        self,
        rows: &[[f32; K]; ROWS],
        activation: Activation,
        integers: &mut [[i8; K]; ROWS],
    ) -> [f32; ROWS] {
        let simd = self.0;
        let zero = signed_zero(activation);
        // Floats that are not negative are ordered like their bits, and clearing the sign bit gives the magnitude.
        let mask = if activation == Activation::Relu { -1 } else { i32::MAX };
        let mut steps = [0.0; ROWS];
        for (step, row) in steps.iter_mut().zip(rows) {
            let mut peak = i32x8::splat(simd, TINY.to_bits() as i32);
            for vector in row.as_chunks::<LANES>().0 {
                peak = peak.max(load(simd, vector, 0).bitcast::<i32x8<_>>() & mask);
            }
            *step = f32::from_bits(peak.reduce_max() as u32);
        }
        let mut scales = [0.0; ROWS];
        for (step, scale) in steps.iter_mut().zip(&mut scales) {
            *step *= 1.0 / (i32::from(i8::MAX) - zero) as f32;
            *scale = 1.0 / *step;
        }
        let groups = rows.as_flattened().as_chunks::<{ 4 * LANES }>().0;
        let integers = integers.as_flattened_mut().as_chunks_mut::<{ 4 * LANES }>().0;
        for (group, (values, integers)) in groups.iter().zip(integers).enumerate() {
            let mut rounded = [i32x8::splat(simd, 0); 4];
            for (vector, rounded) in rounded.iter_mut().enumerate() {
                let scale = scales[(4 * group + vector) / (K / LANES)];
                *rounded = round_scaled(load(simd, values, vector * LANES), scale, zero);
            }
            let low = simd.saturating_narrow_i32x8(rounded[0], rounded[1]);
            let high = simd.saturating_narrow_i32x8(rounded[2], rounded[3]);
            let bytes: i8x32<_> = simd.saturating_narrow_i16x16(low, high);
            (bytes ^ INPUT_OFFSET as i8).store_slice(integers);
        }
        steps
    }

    #[inline(always)]
    fn add_dot_products(self, sums: i32x8<Level>, inputs: i32x8<Level>, weights: &[i8]) -> i32x8<Level> {
        processor::add_dot_products(self.0, sums, inputs, i8x32::from_slice(self.0, weights).bitcast())
    }
}

#[cfg(target_arch = "x86_64")]
mod processor {
    use std::arch::x86_64::_mm256_dpbusd_epi32;

    pub use fearless_simd::Avx512 as Level;
    use fearless_simd::{Avx512, SimdInto, i32x8};

    /// VNNI takes unsigned inputs.
    pub const INPUT_OFFSET: u8 = 128;
    pub const TILE_VECTORS: usize = 4;

    /// This exists only if the processor has the instruction.
    #[derive(Clone, Copy, Debug)]
    pub struct ByteKernel(pub(super) Avx512);

    impl ByteKernel {
        pub fn detect() -> Option<Self> {
            fearless_simd::Level::new().as_avx512().map(Self)
        }
    }

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn add_dot_products(
            simd: Avx512,
            sums: i32x8<Avx512>,
            inputs: i32x8<Avx512>,
            weights: i32x8<Avx512>,
        ) -> i32x8<Avx512> {
            _mm256_dpbusd_epi32(sums.into(), inputs.into(), weights.into()).simd_into(simd)
        }
    );
}

#[cfg(target_arch = "aarch64")]
mod processor {
    use std::arch::aarch64::int32x4_t;

    pub use fearless_simd::Neon as Level;
    use fearless_simd::{Neon, Simd, SimdInto, i32x4, i32x8};

    pub const INPUT_OFFSET: u8 = 0;
    pub const TILE_VECTORS: usize = 2;

    /// This exists only if the processor has the instruction.
    #[derive(Clone, Copy, Debug)]
    pub struct ByteKernel(pub(super) Neon);

    impl ByteKernel {
        pub fn detect() -> Option<Self> {
            let has_sdot = std::arch::is_aarch64_feature_detected!("dotprod");
            fearless_simd::Level::new().as_neon().filter(|_| has_sdot).map(Self)
        }
    }

    #[inline(always)]
    pub fn add_dot_products(
        simd: Neon,
        sums: i32x8<Neon>,
        inputs: i32x8<Neon>,
        weights: i32x8<Neon>,
    ) -> i32x8<Neon> {
        let sums = simd.split_i32x8(sums);
        let inputs = simd.split_i32x8(inputs);
        let weights = simd.split_i32x8(weights);
        simd.combine_i32x4(sdot(sums.0, inputs.0, weights.0), sdot(sums.1, inputs.1, weights.1))
    }

    /// Stable Rust has no intrinsic for this instruction.
    #[inline(always)]
    #[expect(unsafe_code)]
    fn sdot(sums: i32x4<Neon>, inputs: i32x4<Neon>, weights: i32x4<Neon>) -> i32x4<Neon> {
        let mut result: int32x4_t = sums.into();
        // SAFETY: only a `ByteKernel` calls this, so the processor has the instruction. It touches only these registers.
        unsafe {
            std::arch::asm!(
                ".arch_extension dotprod",
                "sdot {0:v}.4s, {1:v}.16b, {2:v}.16b",
                inout(vreg) result,
                in(vreg) int32x4_t::from(inputs),
                in(vreg) int32x4_t::from(weights),
                options(pure, nomem, nostack, preserves_flags),
            );
        }
        result.simd_into(sums.simd)
    }
}
