//! Fourier transforms and oscillators in `f64`.
//!
//! Tests should call these and not `realfft`, whose generic code takes about ten seconds to compile in each test binary.

use realfft::RealFftPlanner;
pub use realfft::num_complex::Complex64;

/// Returns the transform without a window or any scaling.
pub fn spectrum(mono: &[f32]) -> Vec<Complex64> {
    let fft = RealFftPlanner::new().plan_fft_forward(mono.len());
    let mut bins = fft.make_output_vec();
    fft.process(&mut mono.iter().map(|&x| f64::from(x)).collect::<Vec<_>>(), &mut bins).expect("lengths fit");
    bins
}

/// Returns the inverse of [`spectrum`], multiplied by its length, which is always even.
pub fn inverse_spectrum(mut bins: Vec<Complex64>) -> Vec<f64> {
    let fft = RealFftPlanner::new().plan_fft_inverse(2 * (bins.len() - 1));
    let mut samples = fft.make_output_vec();
    fft.process(&mut bins, &mut samples).expect("the first and the last bin are real");
    samples
}

/// Returns e^(i·n·`step`) for n = 0, 1, 2 and so on. Calling `sin` for each sample would take a quarter of the tests' time.
pub(crate) fn phasors(step: f64) -> impl Iterator<Item = Complex64> {
    let rotation = Complex64::cis(step);
    std::iter::successors(Some(Complex64::ONE), move |phasor| Some(phasor * rotation))
}

/// Returns the start of a convolution, as long as the signal, through transforms in double precision.
pub fn convolved(signal: &[f32], taps: &[f32]) -> Vec<f32> {
    let size = (signal.len() + taps.len()).next_power_of_two();
    let [first, second] =
        [signal, taps].map(|part| spectrum(&[part, &vec![0.0; size - part.len()]].concat()));
    let product = inverse_spectrum(first.into_iter().zip(second).map(|(a, b)| a * b).collect());
    product[..signal.len()].iter().map(|sample| (sample / size as f64) as f32).collect()
}
