use stereofield_testkit::{error_db, noise};

use super::*;

/// Compares every kernel that this processor has with the plain product.
fn check<const ROWS: usize, const K: usize, const N: usize>(left: &[f32], right: &[f32]) {
    let biases = noise(4, 0.1, N);
    let start = noise(3, 0.1, ROWS * N);
    for (activation, floor) in [(Activation::None, f32::MIN), (Activation::Relu, 0.0)] {
        let plain = |at: usize| {
            let terms = (0..K).map(|k| left[at / N * K + k].max(floor) * right[k * N + at % N]);
            terms.sum::<f32>() + start[at] + biases[at % N]
        };
        let expected = Vec::from_iter((0..ROWS * N).map(plain));
        for instructions in [Instructions::Words, Instructions::fastest()] {
            let mut sums = start.clone();
            let matrix = Matrix::<ROWS, K, N>::with_instructions(right, activation, instructions);
            matrix.multiply(left, Base { biases: &biases, keeps_output: true }, &mut sums);
            // Rounding evenly distributed values to 8 bits leaves an error of -48 dB, and both factors are rounded.
            let error = error_db(&sums, &expected);
            assert!(error < -41.0, "{ROWS} by {K} by {N} in {instructions:?}: {error} dB");
        }
    }
}

fn check_noise<const ROWS: usize, const K: usize, const N: usize>() {
    check::<ROWS, K, N>(&noise(1, 1.0, ROWS * K), &noise(2, 1.0, K * N));
}

#[test]
fn every_shape_of_tile_matches_the_plain_product() {
    check_noise::<1, 128, 256>();
    check_noise::<1, 32, 40>();
    check_noise::<4, 192, 192>();
    check_noise::<24, 48, 32>();
    check_noise::<32, 48, 8>();
    check_noise::<32, 48, 16>();
    check_noise::<32, 8, 48>();
}

#[test]
fn the_largest_inputs_and_weights_do_not_overflow() {
    check::<4, 288, 8>(&[31.9; 4 * 288], &[-3.0; 288 * 8]);
    check::<4, 288, 8>(&[-31.9; 4 * 288], &[-3.0; 288 * 8]);
}

#[test]
fn silence_and_empty_columns_give_only_the_bias() {
    check::<4, 8, 8>(&[0.0; 4 * 8], &[0.0; 8 * 8]);
}
