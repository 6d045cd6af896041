//! Fast approximations of elementary functions, for eight values at once.
//!
//! The standard library's versions take one value at a time, which is too slow for every bin of every frame.
//! These use short polynomials instead, and each has a limited range and accuracy.

#[cfg(target_arch = "wasm32")]
use std::arch::wasm32::{self, v128};
use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI};

use fearless_simd::i32x8;
use fearless_simd::prelude::*;

use super::lanes::{Lanes, TINY};

/// Computes [`ease`](crate::ease) for eight positions.
#[inline(always)]
pub(crate) fn smoothstep<S: Simd>(position: Lanes<S>) -> Lanes<S> {
    let x = position.clamp(0.0, 1.0);
    x * x * x.mul_add(-2.0, 3.0)
}

/// Returns the larger of `x` and `floor`. In WebAssembly, `max` takes several times as long, for the sake of NaNs.
#[inline(always)]
pub(crate) fn at_least<S: Simd>(x: Lanes<S>, floor: f32) -> Lanes<S> {
    #[cfg(target_arch = "wasm32")]
    return by_halves(x, floor, |a, b| wasm32::f32x4_pmax(a, b));
    #[cfg(not(target_arch = "wasm32"))]
    x.max(floor)
}

/// Clamps `x` to ±`limit`. See [`at_least`].
#[inline(always)]
pub(crate) fn within<S: Simd>(x: Lanes<S>, limit: f32) -> Lanes<S> {
    let x = at_least(x, -limit);
    #[cfg(target_arch = "wasm32")]
    return by_halves(x, limit, |a, b| wasm32::f32x4_pmin(a, b));
    #[cfg(not(target_arch = "wasm32"))]
    x.min(limit)
}

/// Applies one of WebAssembly's instructions, which take four lanes, to `x` and a constant.
#[cfg(target_arch = "wasm32")]
#[inline(always)]
fn by_halves<S: Simd>(x: Lanes<S>, constant: f32, instruction: impl Fn(v128, v128) -> v128) -> Lanes<S> {
    let simd = x.simd;
    let (low, high) = simd.split_f32x8(x);
    let constant = wasm32::f32x4_splat(constant);
    let low = instruction(low.into(), constant).simd_into(simd);
    let high = instruction(high.into(), constant).simd_into(simd);
    simd.combine_f32x4(low, high)
}

/// Evaluates a polynomial whose coefficients are given from the highest power down.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: Lanes<S>, coefficients: [f32; N]) -> Lanes<S> {
    let mut sum = Lanes::splat(x.simd, coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// Returns the four-quadrant arctangent, within 1e-6. It is 0 at the origin.
#[inline(always)]
pub(crate) fn atan2<S: Simd>(y: Lanes<S>, x: Lanes<S>) -> Lanes<S> {
    let small = y.abs().min(x.abs());
    let large = y.abs().max(x.abs()).max(1e-30);
    // Rotating by π/4 where the ratio exceeds tan(π/8) keeps the series short.
    let is_rotated = small.simd_gt(large * 0.414_213_57);
    let t = is_rotated.select(small - large, small) / is_rotated.select(small + large, large);
    let t2 = (t * t).max(1e-20);
    let series = t * polynomial(t2, [0.080_537, -0.138_777, 0.199_777, -0.333_329_5, 1.0]);
    let octant = is_rotated.select(series + FRAC_PI_4, series);
    let quadrant = y.abs().simd_gt(x.abs()).select(FRAC_PI_2 - octant, octant);
    x.simd_lt(0.0).select(PI - quadrant, quadrant).copysign(y)
}

/// Returns the arccosine of x from 0 to 1, within 1e-6, by Abramowitz and Stegun's formula 4.4.46.
#[inline(always)]
pub(crate) fn acos<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let series = [
        -0.001_262_491,
        0.006_670_09,
        -0.017_088_126,
        0.030_891_88,
        -0.050_174_303,
        0.088_978_99,
        -0.214_598_8,
        FRAC_PI_2,
    ];
    (1.0 - x).sqrt() * polynomial(x, series)
}

/// Returns the sine and the cosine by their Taylor series, within 1e-6 for angles up to ±π/2.
#[inline(always)]
pub(crate) fn sin_cos<S: Simd>(angle: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let square = (angle * angle).max(1e-20);
    let sine = [-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0];
    let cosine = [-1.0 / 3_628_800.0, 1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0];
    (angle * polynomial(square, sine), polynomial(square, cosine))
}

/// Returns e^x for x ≤ 0, with a relative error under 1e-5. It stops at e^-20, so that products do not become denormal.
#[inline(always)]
pub(crate) fn exp_negative<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let octaves = at_least(x, -20.0) * LOG2_E;
    let whole = octaves.round_ties_even();
    let exponent: i32x8<S> = (whole + 127.0).to_int();
    let power_of_two: Lanes<S> = (exponent << 23).bitcast();
    power_of_two * polynomial((octaves - whole) * LN_2, [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0])
}

/// Returns the base-2 logarithm of a positive, normal number, within 1e-5.
#[inline(always)]
pub(crate) fn log2<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    // Splits x into a power of two and a factor from √½ to √2, where the series of atanh is short.
    let bits: i32x8<S> = x.bitcast();
    let exponent = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let factor: Lanes<S> = (bits - (exponent << 23)).bitcast();
    let t = (factor - 1.0) / (factor + 1.0);
    (t * polynomial(t * t, [1.0 / 5.0, 1.0 / 3.0, 1.0]))
        .mul_add(2.0 * LOG2_E, exponent.to_float::<Lanes<S>>())
}

/// Returns the logistic function, within 3e-5.
#[inline(always)]
pub(crate) fn sigmoid<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    tanh(x * 0.5).mul_add(0.5, 0.5)
}

/// Returns tanh within 6e-5, by a minimax ratio of polynomials. The clamp keeps the result 7e-6 below 1.
#[inline(always)]
pub(crate) fn tanh<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let x = within(x, 5.2);
    let square = x.mul_add(x, TINY);
    x * 0.051_094_52 * (square + 158.971_3).mul_add(square, 1_572.897)
        / (square + 34.864_35).mul_add(square, 80.385_25)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::lanes::vectorised;

    #[test]
    fn approximations_match_the_standard_library() {
        for step in -2000..=2000 {
            let angle = step as f32 / 2001.0 * PI;
            let fraction = angle.abs() / PI;
            let wide = 8.0 * angle;
            let exponent = -6.0 * angle.abs();
            vectorised!(simd => {
                let splat = |value| Lanes::splat(simd, value);
                let (sine, cosine) = sin_cos(splat(angle / 2.0));
                for (name, actual, expected, tolerance) in [
                    ("atan2", atan2(splat(angle.sin()), splat(angle.cos())), angle, 1e-6),
                    ("acos", acos(splat(fraction)), fraction.acos(), 1e-6),
                    ("sin", sine, (angle / 2.0).sin(), 1e-6),
                    ("cos", cosine, (angle / 2.0).cos(), 1e-6),
                    ("exp", exp_negative(splat(exponent)), exponent.exp(), 1e-5 * exponent.exp()),
                    ("log2", log2(splat(wide.exp2())), wide, 1e-5),
                    ("sigmoid", sigmoid(splat(wide)), 1.0 / (1.0 + (-wide).exp()), 3e-5),
                    ("tanh", tanh(splat(wide)), wide.tanh(), 6e-5),
                ] {
                    assert!((actual[0] - expected).abs() < tolerance, "{name} at step {step}");
                }
            });
        }
    }
}
