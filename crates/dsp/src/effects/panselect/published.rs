//! The paper's method, which selects bins by the balance of their two channels.
//!
//! The panning index Ψ measures that balance, from -1 (left) to 1 (right). Each bin is weighted by a Gaussian
//! window around the index of the wanted position, so everything in a bin is selected to the same degree.

use crate::pan;
use crate::simd::*;
use crate::spectral::spectrum::Spectrum;

/// Writes XΘ, with the Ψ of equation 4 and the Θ of equation 8 before its floor ν. The paper has no term for phase.
#[inline(always)]
pub(super) fn select<S: Simd>(
    simd: S,
    pan: f32,
    xi: f32,
    phase: f32,
    input: &[Spectrum; 2],
    part: &mut [Spectrum],
) {
    let psi0 = pan::to_index(pan.into()) as f32;
    for at in input[0].steps() {
        let (left, right) = (input[0].load(simd, at), input[1].load(simd, at));
        let distance = pan::index_from_powers(left.power(), right.power()) - psi0;
        let mut exponent = distance * distance * (-0.5 / xi);
        if phase > 0.0 {
            // The square of the sine of half the angle between the channels, which means less near the sides.
            let product = (left.power() + TINY).sqrt() * (right.power() + TINY).sqrt();
            let apart = (product - left.dot(right)) / (left.power() + right.power() + TINY) + 1e-6;
            exponent -= apart * apart * (phase * 0.5 / xi);
        }
        let window = exp_negative(exponent);
        part[0].store(at, left * window);
        part[1].store(at, right * window);
    }
}
