//! The paper's noise R(k), from which each frequency gets its random position.
//!
//! It is computed with integers only, so a seed gives the same noise on every platform. Users keep the seeds that
//! they like, so the values must never change.

/// Returns the next value of Steele, Lea and Flood's SplitMix64 generator.
fn split_mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}

/// Fills `values` with Gaussian noise of mean 0 and deviation 1: each is the sum of twelve uniform numbers.
pub fn gaussian(seed: u32, values: &mut [f32]) {
    let mut state = u64::from(seed);
    for value in values {
        let words = [(); 3].map(|()| split_mix(&mut state));
        let uniforms = words.iter().flat_map(|word| [0, 16, 32, 48].map(|shift| (word >> shift) as u16));
        *value = (uniforms.map(i32::from).sum::<i32>() - 6 * 65_535) as f32 / 65_536.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values were computed in Python.
    #[test]
    fn a_seed_always_gives_the_same_noise() {
        for (seed, expected) in [(0, [4334.0, 6806.0, -60347.0]), (16777215, [21708.0, -3840.0, 14957.0])] {
            let mut values = [0.0; 1025];
            gaussian(seed, &mut values);
            assert_eq!([0, 1, 1024].map(|bin| values[bin] * 65_536.0), expected);
        }
    }
}
