//! The paper's method, which selects bins by the balance of their two channels.
//!
//! The panning index Ψ measures that balance, from -1 (left) to 1 (right). Each bin is weighted by a Gaussian
//! window around the index of the wanted position, so everything in a bin is selected to the same degree.

use crate::simd::*;
use crate::spectral::spectrum::{Spectrum, load_pair};
use crate::stereo::pan;

/// Writes XΘ, with the Ψ of equation 4 and the Θ of equation 8 before its floor ν. The paper has no term for phase.
#[inline(always)]
pub(super) fn select<S: Simd>(
    simd: S,
    pan: f32,
    xi: f32,
    phase_weight: f32,
    input: &[Spectrum; 2],
    part: &mut [Spectrum],
) {
    let psi0 = pan::to_index(pan.into()) as f32;
    for at in input[0].steps() {
        let [left, right] = load_pair(simd, input, at);
        let distance = pan::index_from_powers(left.power(), right.power()) - psi0;
        let mut exponent = distance * distance * (-0.5 / xi);
        if phase_weight > 0.0 {
            // This is the squared sine of half the channels' phase difference, with less weight near the sides.
            let product = (left.power() + TINY).sqrt() * (right.power() + TINY).sqrt();
            let phase_distance = (product - left.dot(right)) / (left.power() + right.power() + TINY) + 1e-6;
            exponent -= phase_distance * phase_distance * (phase_weight * 0.5 / xi);
        }
        let window = exp_negative(exponent);
        part[0].store(at, left * window);
        part[1].store(at, right * window);
    }
}
