//! Plays one layout of loudspeakers on another. Every downmix is this one.
//!
//! The gains are those of ITU-R BS.775, which leaves LFE out. Channels without positions count as standard.

use std::f32::consts::FRAC_1_SQRT_2;

use crate::Layout;
use crate::engine::layout::speakers::*;
use crate::simd::vectorised;

const LEFT: u64 = 0x1;
const RIGHT: u64 = 0x2;
const REAR_LEFT: u64 = 0x10;
const REAR_RIGHT: u64 = 0x20;
const SIDE_LEFT: u64 = 0x400;
const SIDE_RIGHT: u64 = 0x800;

/// Where the sound of a mask's `bit` goes if its loudspeaker is missing, best first. Those overhead and underfoot
/// count as the ones that stand in their direction.
fn substitutes(bit: u32) -> &'static [(u64, f32)] {
    match bit {
        3 | 9 => &[(LFE, 1.0)],
        0 | 6 | 12 | 22 => &[(LEFT, 1.0)],
        1 | 7 | 13 | 23 => &[(RIGHT, 1.0)],
        4 | 16 => &[(REAR_LEFT, 1.0), (SIDE_LEFT, 1.0), (REAR_CENTRE, FRAC_1_SQRT_2), (LEFT, FRAC_1_SQRT_2)],
        5 | 17 => {
            &[(REAR_RIGHT, 1.0), (SIDE_RIGHT, 1.0), (REAR_CENTRE, FRAC_1_SQRT_2), (RIGHT, FRAC_1_SQRT_2)]
        }
        10 | 18 | 24 | 26 => {
            &[(SIDE_LEFT, 1.0), (REAR_LEFT, 1.0), (REAR_CENTRE, FRAC_1_SQRT_2), (LEFT, FRAC_1_SQRT_2)]
        }
        11 | 19 | 25 | 27 => {
            &[(SIDE_RIGHT, 1.0), (REAR_RIGHT, 1.0), (REAR_CENTRE, FRAC_1_SQRT_2), (RIGHT, FRAC_1_SQRT_2)]
        }
        8 | 20 => &[(REARS, FRAC_1_SQRT_2), (SIDES, FRAC_1_SQRT_2), (FRONT, FRAC_1_SQRT_2 * FRAC_1_SQRT_2)],
        _ => &[(CENTRE, 1.0), (FRONT, FRAC_1_SQRT_2)],
    }
}

fn bits(mask: u64) -> impl Iterator<Item = u32> {
    (0..64).filter(move |bit| mask >> bit & 1 == 1)
}

/// For each input, its gain into each output. A lone channel plays in full on both sides, and is made as their mean.
fn gains(from: Layout, to: Layout) -> Vec<Vec<f32>> {
    if to.channels == 1 {
        return Vec::from_iter(stereo_downmix(from).iter().map(|[left, right]| vec![(left + right) / 2.0]));
    }
    let present = to.or_standard().mask;
    let row = |(speakers, gain): (u64, f32)| {
        Vec::from_iter(bits(present).map(|bit| gain * (speakers >> bit & 1) as f32))
    };
    if from.channels == 1 {
        return vec![row((FRONT, 1.0))];
    }
    let place = |bit: u32| {
        let mut choices = [(1 << bit, 1.0)].into_iter().chain(substitutes(bit).iter().copied());
        choices.find(|(speakers, _)| present & speakers == *speakers).unwrap_or_default()
    };
    bits(from.or_standard().mask).map(place).map(row).collect()
}

/// Each channel's gains into the left and the right.
pub fn stereo_downmix(layout: Layout) -> Vec<[f32; 2]> {
    Vec::from_iter(gains(layout, Layout::STEREO).iter().map(|gains| [gains[0], gains[1]]))
}

/// The same for the bypass of an effect that plays LFE. It keeps that channel, at the gain of the centre.
pub fn downmix_with_lfe(layout: Layout) -> Vec<[f32; 2]> {
    let gains = stereo_downmix(layout).into_iter().zip(layout.degrees());
    gains.map(|(gains, degrees)| if degrees.is_some() { gains } else { [FRAC_1_SQRT_2; 2] }).collect()
}

/// Remixes hops.
pub(super) struct Remix {
    gains: Vec<Vec<f32>>,
    /// Room for the side that the section does not have.
    pub hops: Vec<Vec<f32>>,
}

impl Remix {
    /// `None` where there is nothing to do.
    pub fn new(from: Layout, to: Layout, hops: Vec<Vec<f32>>) -> Option<Self> {
        (from != to).then(|| Self { gains: gains(from, to), hops })
    }

    /// From its own hops.
    pub fn write(&self, output: &mut [Vec<f32>]) {
        output
            .iter_mut()
            .enumerate()
            .for_each(|(index, sums)| mix(&self.hops, self.gains.iter().map(|gains| gains[index]), sums));
    }

    /// Into its own hops.
    pub fn read(&mut self, input: &[Vec<f32>]) {
        for (index, sums) in self.hops.iter_mut().enumerate() {
            mix(input, self.gains.iter().map(|gains| gains[index]), sums);
        }
    }

    /// Whether an output can pass full scale although no input does.
    pub fn can_overload(&self) -> bool {
        let outputs = self.gains.first().map_or(0, Vec::len);
        (0..outputs).any(|output| self.gains.iter().map(|gains| gains[output]).sum::<f32>() > 1.0)
    }

    pub fn of_frame(&self, frame: &[f32]) -> Vec<f32> {
        let sum =
            |output: usize| frame.iter().zip(&self.gains).map(|(sample, gains)| sample * gains[output]).sum();
        (0..self.gains.first().map_or(0, Vec::len)).map(sum).collect()
    }
}

/// Writes the sum of the hops times their gains.
pub(crate) fn mix(hops: &[Vec<f32>], gains: impl Iterator<Item = f32>, sums: &mut [f32]) {
    sums.fill(0.0);
    for (hop, gain) in hops.iter().zip(gains).filter(|(_, gain)| *gain != 0.0) {
        vectorised!(_ => sums.iter_mut().zip(hop).for_each(|(sum, sample)| *sum += gain * sample));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HALF_POWER: f32 = FRAC_1_SQRT_2;

    #[test]
    fn five_one_folds_to_stereo_as_bs_775_says() {
        let expected =
            [[1.0, 0.0], [0.0, 1.0], [HALF_POWER; 2], [0.0; 2], [HALF_POWER, 0.0], [0.0, HALF_POWER]];
        assert_eq!(stereo_downmix(Layout::standard(6)), expected);
        assert_eq!(stereo_downmix(Layout::of_mask(0xc0f)), expected);
    }

    #[test]
    fn no_loudspeaker_but_a_subwoofer_is_ever_lost() {
        for to in [0x4, 0x3, 0xf, 0x33, 0x3f, 0xc0f, 0xd0f, 0xc3f].map(Layout::of_mask) {
            for (bit, gains) in gains(Layout::of_mask((1 << 28) - 1), to).iter().enumerate() {
                assert!([3, 9].contains(&bit) || gains.iter().any(|&gain| gain > 0.2), "{bit} on {to:?}");
            }
        }
    }

    #[test]
    fn mono_keeps_its_level_on_the_way_to_stereo_and_back() {
        assert_eq!(gains(Layout::standard(1), Layout::STEREO), [[1.0, 1.0]]);
        assert_eq!(gains(Layout::STEREO, Layout::standard(1)), [[0.5], [0.5]]);
    }
}
