//! Rounds processed sound to 16 bits or fewer, with dither.

use crate::simd::vectorised;

/// A sample within this many steps of an integer counts as exact, because an FFT leaves a small rounding error.
const TOLERANCE: f32 = 1.0 / 64.0;

/// Adds triangular noise of one step before rounding, so that quiet sound gains no harmonics.
///
/// A sample that the format can hold exactly gets no noise. So digital silence, a bypass and a channel that no effect
/// has touched all stay exact. The result does not depend on how the stream is cut into blocks.
#[derive(Clone, Debug)]
pub struct Dither {
    /// The number of quantisation steps from zero to full scale.
    steps: f32,
    /// The number of samples so far, from which the noise is computed.
    position: u32,
}

impl Dither {
    /// The most bits for which dither is needed.
    pub const MAX_BITS: u32 = 16;

    /// Makes a dither for signed integers of 2 to [`MAX_BITS`](Self::MAX_BITS) bits.
    pub fn new(bits: u32) -> Self {
        Self { steps: (1 << (bits.clamp(2, Self::MAX_BITS) - 1)) as f32, position: 0 }
    }

    /// Replaces each sample by a value that the format holds exactly. Samples beyond full scale saturate.
    pub fn quantize(&mut self, samples: &mut [f32]) {
        let Self { steps, position } = *self;
        let step = steps.recip();
        vectorised!(_ => for (index, sample) in samples.iter_mut().enumerate() {
            let value = (*sample * steps).clamp(-steps, steps - 1.0);
            let is_exact = (value - round(value)).abs() < TOLERANCE;
            let noise = if is_exact { 0.0 } else { triangular(position.wrapping_add(index as u32)) };
            *sample = round(value + noise).clamp(-steps, steps - 1.0) * step;
        });
        self.position = position.wrapping_add(samples.len() as u32);
    }
}

/// Adding 1.5·2²³ leaves no room for a fraction. Unlike `f32::round`, that vectorises in every instruction set.
#[inline(always)]
fn round(value: f32) -> f32 {
    value + 12_582_912.0 - 12_582_912.0
}

/// Returns noise from -1 to 1, as the difference of a hash's two halves. Unlike a generator, a hash vectorises.
#[inline(always)]
fn triangular(position: u32) -> f32 {
    let mut hash = position.wrapping_mul(0x9e37_79b1);
    hash = (hash ^ (hash >> 16)).wrapping_mul(0x85eb_ca6b);
    hash = (hash ^ (hash >> 13)).wrapping_mul(0xc2b2_ae35);
    hash ^= hash >> 16;
    ((hash >> 16) as i32).wrapping_sub((hash & 0xffff) as i32) as f32 / 65_536.0
}

#[cfg(test)]
mod tests {
    use stereofield_testkit::*;

    use super::*;

    fn quantized(bits: u32, sound: &[f32]) -> Vec<f32> {
        let mut sound = sound.to_vec();
        Dither::new(bits).quantize(&mut sound);
        sound
    }

    #[test]
    fn a_tone_of_about_one_step_keeps_its_level_and_gains_only_noise() {
        for bits in [8, 16] {
            let step = 0.5_f32.powi(bits as i32 - 1);
            let input = sine(1000.0, 1.2 * f64::from(step), 2 * SECOND);
            let output = scaled(&quantized(bits, &input), 1.0 / step);
            assert!(output.iter().all(|sample| sample.fract() == 0.0));
            assert!((tone(&output, 1000.0).norm() - 1.2).abs() < 0.02);
            // Plain rounding gives a third harmonic of about 0.1 steps.
            assert!((2..10).all(|harmonic| tone(&output, 1000.0 * f64::from(harmonic)).norm() < 0.015));
            // Rounding adds 1/12 of a squared step, and triangular noise 2/12.
            let error = mix(&[output, scaled(&input, -1.0 / step)]);
            assert!((energy(&error) / error.len() as f64 - 0.25).abs() < 0.03);
        }
    }

    #[test]
    fn what_the_format_holds_stays_exact_and_the_rest_saturates() {
        let every = Vec::from_iter((-32_768..32_768).map(|integer| integer as f32 / 32_768.0));
        assert!(quantized(16, &every) == every);
        assert_eq!(quantized(16, &[1.0, 7.0, -7.0]), [every[65_535], every[65_535], -1.0]);
    }

    #[test]
    fn blocks_do_not_matter() {
        let input = noise(1, 0.1, 1000);
        let mut pieces = input.clone();
        let mut dither = Dither::new(16);
        for piece in pieces.chunks_mut(37) {
            dither.quantize(piece);
        }
        assert!(pieces == quantized(16, &input));
    }
}
