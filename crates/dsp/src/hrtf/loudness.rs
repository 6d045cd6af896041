//! Estimates how loud a pair of responses makes a programme.

use crate::spectral::spectrum::Spectrum;

/// Returns the power gain of both ears together for a spectrum a little darker than pink noise, as most programmes are.
pub(crate) fn loudness(ears: &[Spectrum; 2], bin_hz: f32) -> f32 {
    let bins = (1..ears[0].re.len()).take_while(|&bin| bin as f32 * bin_hz < 12_000.0);
    let weight = |bin: usize| 1.0 / (bin as f32 * bin_hz).max(200.0).powf(1.2);
    let power = |bin: usize| {
        ears.iter().map(|ear| ear.re[bin].powi(2) + ear.im[bin].powi(2)).sum::<f32>() * weight(bin)
    };
    bins.clone().map(power).sum::<f32>() / bins.map(weight).sum::<f32>()
}
